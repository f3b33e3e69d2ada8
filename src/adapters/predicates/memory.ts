import { readState, writeState } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { PredicateResult } from "./result.js";

/** A run of firings of a predicate whose whole output is one finding. */
export interface Firing {
  output: string;
  judgedAt: number;
  judgements: number;
}

/** What the pulse keeps about one predicate. */
export interface PredicateMemory {
  state: PredicateResult["state"];
  cause?: string | undefined;
  since: number;
  /** The last pulse at which it ran and was not broken. */
  lastRun?: number | undefined;
  stamp: string;
  nextRun?: number | undefined;
  firing?: Firing | undefined;
  /** Hashes of the keys that have been raised and still appear. */
  keys?: string[] | undefined;
  /** Findings over the limit of one pulse, which the next one takes up. */
  deferred?: number | undefined;
}

export interface PulseMemory {
  lastPulse?: number;
  predicates: Record<string, PredicateMemory>;
}

export function readPulseMemory(workspace: Workspace): PulseMemory {
  return readState<PulseMemory>(workspace, "pulse") ?? { predicates: {} };
}

export function writePulseMemory(workspace: Workspace, memory: PulseMemory): void {
  writeState(workspace, "pulse", memory);
}
