import { hashOf } from "../../system/hash.js";
import type { EventKeys } from "../actions/trigger.js";
import { jsonOf } from "./webhook-body.js";
import type { Header, Proof } from "./webhook-signatures.js";

export interface Delivery {
  proof: Proof;
  /** Inflated. */
  body: Buffer;
  /** The bytes that the signature covers, which some senders take after compressing. */
  signed: Buffer;
}

/** A retry is signed anew, and Stripe and Slack may change its body, but the event keeps its id. */
function signedId({ proof, body }: Delivery): unknown {
  if (proof.scheme === "slack") return jsonOf(body.toString())?.event_id;
  if (proof.scheme !== "stripe") return proof.id;
  const event = jsonOf(body.toString());
  return event?.object === "event" || event?.object === "v2.core.event" ? event.id : undefined;
}

/** Anyone who has seen a signed delivery can send it again with other headers, so its key is in what is signed. */
export function keysOf(header: Header, delivery: Delivery, sameBody: boolean): EventKeys {
  const { proof, body, signed } = delivery;
  const named = header("x-github-delivery") || header("idempotency-key");
  if (proof.scheme === "token" || (proof.scheme === "github" && sameBody)) {
    // GitLab gives one UUID to all the events that a webhook's own receiver sets off.
    const uuid = header("x-gitlab-event-uuid");
    return {
      key: named || header("webhook-id") || header("svix-id") || (uuid ? `${uuid}-${hashOf(body)}` : undefined),
    };
  }
  const keyOf = (bytes: Buffer): string => `body-${sameBody ? hashOf(proof.seconds, bytes) : hashOf(bytes)}`;
  const id = signedId(delivery);
  return {
    key: typeof id === "string" && id ? id : keyOf(body),
    alias: signed === body || proof.id ? undefined : keyOf(signed),
    formerKey: named,
  };
}
