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
  "skipAfter",
] as const;
