import type { Step } from "../format/item.js";

/** One run of one item. It is plain data, so that it can wait on disk. */
export interface Job {
  /** Tells this run from every other, so that a late result is known for what it is. */
  run: string;
  id: string;
  title: string;
  attempt: number;
  step: "run" | "plan" | "work" | "check" | "review";
  /** The item's agent, whose profile also says how its work is delivered. */
  agent?: string | undefined;
  brief?: string | undefined;
  confirm?: boolean | undefined;
  /** What the run counts for if it dies unreported. */
  reserved?: number | undefined;
  call?: string | undefined;
  repo?: string | null;
  /** The longest that it can take, by its timeouts. */
  longest?: number;
}

export interface Memories {
  facts?: string[] | null | undefined;
  lessons?: string[] | null | undefined;
  handover?: string | null | undefined;
}

export type Outcome = { summary: string; cost?: number; transcript?: string | undefined; memories?: Memories } & (
  | { state: "done"; commit?: string | undefined; announce?: boolean }
  /** A step went well. With `needsYes`, the next one waits for the owner. */
  | { state: "advanced"; step: Step; needsYes: boolean; plan?: string }
  /** The check or the reviewer said no. The next attempt has something new to go on, so it does not wait. */
  | { state: "rejected" }
  | { state: "failed" }
  | { state: "blocked"; step?: Step }
  /** Nobody's fault, so it uses up no attempt. */
  | { state: "interrupted" }
  /** Its process died. */
  | { state: "lost" }
);
