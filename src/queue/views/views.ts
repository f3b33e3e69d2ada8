import type { Priority, Status } from "../../workspace/terms.js";

// What the commands print as JSON. Times are ISO 8601, and money is in dollars.

export interface ItemView {
  id: string | null;
  title: string;
  status: Status;
  /** Why it is not running. */
  note: string | null;
  /** When it stops waiting. */
  until: string | null;
  /** The command that moves it on, when that is the owner's turn. */
  move: string | null;
  priority: Priority;
  agent: string | null;
  run: string | null;
  verify: string | null;
  after: string[];
  at: string | null;
  every: string | null;
  repo: string | null;
  host: string | null;
  budget: number | null;
  gate: string | null;
  gateCheck: string | null;
  skipAfter: string | null;
  notify: string | null;
  remind: string | null;
  source: string | null;
  attempts: number;
  cost: number;
  result: string | null;
  prompt: string;
  line: number;
}

export interface ItemDetail extends ItemView {
  fullResult: string | null;
  /** The plan that waits for a yes. */
  plan: string | null;
  /** The change that waits for a yes, or that a finished item made. */
  diff: string | null;
  /** Give it back with an approval, which is then refused if the item has changed since. */
  mark: string;
  transcripts: string[];
  /** What its agents left on this host that no branch holds: the first 100 of `count` paths in each folder. */
  kept: { folder: string; paths: string[]; count: number; removedAt: string | null }[];
}

export interface PredicateView {
  name: string;
  state: "quiet" | "work" | "broken";
  cause: string | null;
  since: string | null;
}

export interface FleetView {
  /** When the engine last answered. */
  asOf: string | null;
  /** Why it does not answer now. */
  failure: string | null;
  workers: {
    name: string;
    tags: string[];
    state: "idle" | "busy" | "failing" | "lost";
    lastSeen: string;
    /** The id of the item that it works on. */
    item: string | null;
    problem: string | null;
  }[];
  /** The items that wait for a worker. With no tag, any worker will do. */
  waiting: { id: string; title: string; tag: string | null }[];
}

export interface StatusReport {
  healthy: boolean;
  /** What makes it unhealthy. */
  problems: string[];
  warnings: string[];
  lastPulse: string | null;
  nextPulse: string | null;
  paused: { since: string | null; until: string | null; all?: boolean } | null;
  runner: string | null;
  /** The types of the channels in `notify`. */
  channels: string[];
  /** Messages that have not reached all of them yet. */
  unsent: number;
  predicates: PredicateView[];
  /** Findings that wait for triage. */
  spooled: number;
  queue: Record<Status, number>;
  running: ItemView[];
  needsYou: ItemView[];
  /** Only with an engine. */
  fleet?: FleetView;
  spend: { window: string; spent: number; reserved: number; budget: number | null; calls: number }[];
}
