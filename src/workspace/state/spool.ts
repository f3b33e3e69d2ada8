import type { Priority } from "../../queue/format/item.js";
import { hashOf } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import { hasState, readStates, removeState, stateNames, writeState } from "./state.js";

export const ROUTES = ["triage", "queue", "notify"] as const;
export const AUTONOMIES = ["auto", "confirm"] as const;

/** What the owner said should become of a predicate's findings, or a source's events. */
export interface Policy {
  route: (typeof ROUTES)[number];
  agent?: string | undefined;
  priority?: Priority | undefined;
  repo?: string | undefined;
  autonomy?: (typeof AUTONOMIES)[number] | undefined;
  run?: string | undefined;
  /** Where the predicate runs and its tickets stay. `here` is every host, each for itself. */
  host?: string | undefined;
  /** Each finding is an issue, in the fields that github-queue.sh prints, and is kept in step with its item. */
  tracker?: "github" | undefined;
  actions?: Record<string, string> | undefined;
}

export type Verdict = { reason: string; by: string } & (
  | { verdict: "ignore" }
  | { verdict: "handle"; action: string; item?: string | undefined }
  | {
      verdict: "escalate";
      title: string;
      prompt?: string | undefined;
      agent?: string | undefined;
      priority?: Priority | undefined;
    }
);

export interface Finding {
  /** The same each time a crash makes the pulse raise it again. */
  id: string;
  predicate: string;
  source: string;
  evidence: string;
  policy: Policy;
  at: number;
  /** Its place among the findings of one pulse. */
  position: number;
  /** This host has no memory of the predicate, so a finished item may already stand for the finding. */
  unremembered?: boolean | undefined;
  tries?: number;
  notBefore?: number;
  /** Kept here before it is applied, so that a crash does not pay for it twice. */
  verdict?: Verdict;
}

export const MAX_SPOOLED = 5000;

// A source has at most one finding in the spool.
function fileOf(source: string): string {
  return `spool/${hashOf(source)}`;
}

export function isSpooled(workspace: Workspace, source: string): boolean {
  return hasState(workspace, fileOf(source));
}

export function spool(workspace: Workspace, finding: Finding): void {
  writeState(workspace, fileOf(finding.source), finding);
}

export function unspool(workspace: Workspace, finding: Finding): void {
  removeState(workspace, fileOf(finding.source));
}

export function spoolSize(workspace: Workspace): number {
  return stateNames(workspace, "spool").length;
}

export function readSpool(workspace: Workspace): Finding[] {
  return readStates<Finding>(workspace, "spool").sort((a, b) => a.at - b.at || a.position - b.position);
}
