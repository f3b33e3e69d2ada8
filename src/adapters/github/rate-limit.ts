import { hashOf } from "../../system/hash.js";
import { backOff, HOUR, MINUTE, SECOND } from "../../system/time/duration.js";
import type { Workspace } from "../../workspace/workspace.js";
import { readBackOff, writeBackOff } from "../channels/destinations.js";

export interface Refusal {
  status: number | undefined;
  headers: string;
  complaint: string;
}

/**
 * How long the `tries`th rate limit in a row is to be waited out, or undefined if this is none. A limit may come as
 * 403 like any refusal, and then only its headers or its words tell the two apart.
 */
export function rateLimitWait({ status, headers, complaint }: Refusal, tries: number, now: number): number | undefined {
  const header = (name: string): number => Number(new RegExp(`^${name}: (\\d+)`, "im").exec(headers)?.[1]);
  if (header("retry-after") >= 0) return header("retry-after") * SECOND;
  if (header("x-ratelimit-remaining") === 0)
    return Math.min(HOUR, Math.max(MINUTE, header("x-ratelimit-reset") * SECOND - now || 0));
  return status === 429 || /rate limit|abuse detection/i.test(complaint) ? backOff(MINUTE, tries, HOUR) : undefined;
}

/** A limit is on the login, so updates, look-ups and merges all share one wait. */
function keyOf(host: string): string {
  return `channels/${hashOf(`rate limit of ${host}`)}`;
}

export function restLeft(workspace: Workspace, host: string): number {
  return readBackOff(workspace, keyOf(host)).until - workspace.now();
}

/** Starts the wait, if the refusal is a rate limit, and gives its length. */
export function noteRateLimit(workspace: Workspace, host: string, refusal: Refusal): number | undefined {
  const now = workspace.now();
  const last = readBackOff(workspace, keyOf(host));
  // Reads can pass while writes are limited, so only a calm hour shows that a limit is over.
  const tries = now - last.until > HOUR ? 1 : last.tries + 1;
  const wait = rateLimitWait(refusal, tries, now);
  if (wait !== undefined) writeBackOff(workspace, keyOf(host), { tries, until: now + wait });
  return wait;
}
