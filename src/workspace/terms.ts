// The fixed words that the file, the settings, predicate headers and stored state share.

export const PRIORITIES = ["p0", "p1", "p2", "p3"] as const;
export type Priority = (typeof PRIORITIES)[number];

export const STATUSES = ["ready", "waiting", "running", "review", "blocked", "done", "failed", "cancelled"] as const;
export type Status = (typeof STATUSES)[number];

export const ROUTES = ["triage", "queue", "notify"] as const;
export const AUTONOMIES = ["auto", "confirm"] as const;

/** The fields of an item that the owner sets. */
export const OWNERS_FIELDS = [
  "priority",
  "agent",
  "run",
  "verify",
  "after",
  "at",
  "every",
  "repo",
  "host",
  "budget",
  "gate",
  "gateCheck",
  "skipAfter",
  "notify",
  "remind",
] as const;

/** As the value of `gate-check`: the agent runs at every slot, beside the gate. */
export const ON_TRIAL = "trial";

/** As the value of `notify`: send nothing, and leave it to the digest. */
export const DIGEST_ONLY = "digest";

/** The names in a value of `notify`. "yes" names none, which means the default channels. */
export function channelNames(notify: string | null | undefined): string[] | undefined {
  const names = notify?.split(/[\s,]+/).filter((name) => name && name !== "yes") ?? [];
  return names.length > 0 ? names : undefined;
}

export function branchOf(id: string): string {
  return `heartbeat/${id}`;
}
