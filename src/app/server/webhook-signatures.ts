import { createHmac } from "node:crypto";
import { isSame } from "./guards.js";

export type Header = (name: string) => string | undefined;

/** How a sender proved itself. `id` and `seconds` are given only where the signature covers them. */
export interface Proof {
  scheme: "github" | "standard" | "stripe" | "slack" | "token";
  id?: string | undefined;
  seconds?: number;
}

/** A claim that the HMAC-SHA256 of `prefix` and the body is one of `signatures`. */
interface Claim extends Proof {
  prefix: string;
  signatures: string[];
}

// The schemes share a secret, so what one of them signed, time included, would pass for a body signed by GitHub.
const SIGNED_WITH_TIME = /^(v0:\d+:|([\w-]+\.)?\d{10}\.[{[])/;

function valuesAfter(label: string, list = "", separator = /,/): string[] {
  return list
    .split(separator)
    .flatMap((each) => (each.trim().startsWith(label) ? each.trim().slice(label.length) : []));
}

function claimsOf(header: Header, body: Buffer): Claim[] {
  const [stripeTime] = valuesAfter("t=", header("stripe-signature"));
  const slackTime = header("x-slack-request-timestamp");
  const claims: Claim[] = [
    ...["webhook", "svix"].map((name): Claim => {
      const [id, time] = [header(`${name}-id`), header(`${name}-timestamp`)];
      const signatures = id ? valuesAfter("v1,", header(`${name}-signature`), /,? /) : [];
      return { scheme: "standard", id, seconds: Number(time), prefix: `${id}.${time}.`, signatures };
    }),
    {
      scheme: "stripe",
      seconds: Number(stripeTime),
      prefix: `${stripeTime}.`,
      signatures: valuesAfter("v1=", header("stripe-signature")),
    },
    {
      scheme: "slack",
      seconds: Number(slackTime),
      prefix: `v0:${slackTime}:`,
      signatures: valuesAfter("v0=", header("x-slack-signature")),
    },
  ];
  if (!SIGNED_WITH_TIME.test(body.toString("latin1", 0, 300)))
    claims.push({ scheme: "github", prefix: "", signatures: valuesAfter("sha256=", header("x-hub-signature-256")) });
  return claims.filter(({ signatures, seconds = 0 }) => signatures.length > 0 && Number.isInteger(seconds));
}

/** A Standard Webhooks secret is base64, though some senders use its text. Node would decode any text, to few bytes. */
function standardKeys(secret: string): (string | Buffer)[] {
  const encoded = /^(?:whsec_)?([A-Za-z\d+/]{12,}={0,2})$/.exec(secret)?.[1];
  return encoded ? [Buffer.from(encoded, "base64"), secret] : [secret];
}

export function signatureProof(header: Header, body: Buffer, secrets: string[]): Proof | undefined {
  return claimsOf(header, body).find(({ scheme, prefix, signatures }) => {
    const isStandard = scheme === "standard";
    return (isStandard ? secrets.flatMap(standardKeys) : secrets).some((key) => {
      const hmac = createHmac("sha256", key).update(prefix, "latin1").update(body);
      const expected = hmac.digest(isStandard ? "base64" : "hex");
      return signatures.some((given) => isSame(given, expected));
    });
  });
}
