import { hostname } from "node:os";

/** The one spelling of a host's name, or of a tag that stands in for one. */
export function shortName(host: string): string {
  return host
    .toLowerCase()
    .replace(/\..*/, "")
    .replace(/[^\w-]/g, "-");
}

/** The name by which items and predicates are pinned to this machine. */
export function hostName(env: Record<string, string | undefined>): string {
  return shortName(env.HEARTBEAT_HOST || hostname());
}

export function isThisHost(env: Record<string, string | undefined>, pin: string | null | undefined): boolean {
  return !pin || pin === "here" || shortName(pin) === hostName(env);
}
