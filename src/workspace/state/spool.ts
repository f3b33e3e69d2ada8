import { hashOf } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import type { Finding } from "./shapes.js";
import { stored } from "./stored.js";

const MAX_SPOOLED = 5000;
const RESERVED_FOR_EACH = 200;

/** How many more findings a predicate or a source of events may spool. Others' floods never leave it none. */
export function roomInSpool(workspace: Workspace, predicate: string): number {
  const shared = MAX_SPOOLED - spoolSize(workspace);
  if (shared >= RESERVED_FOR_EACH) return shared;
  const own = readSpool(workspace).filter((finding) => finding.predicate === predicate).length;
  return Math.max(0, shared, RESERVED_FOR_EACH - own);
}

// A source has at most one finding in the spool.
export function isSpooled(workspace: Workspace, source: string): boolean {
  return stored.spool.at(hashOf(source)).exists(workspace);
}

export function spool(workspace: Workspace, finding: Finding): void {
  stored.spool.at(hashOf(finding.source)).write(workspace, finding);
}

export function unspool(workspace: Workspace, finding: Finding): void {
  stored.spool.at(hashOf(finding.source)).remove(workspace);
}

export function spoolSize(workspace: Workspace): number {
  return stored.spool.keys(workspace).length;
}

export function readSpool(workspace: Workspace): Finding[] {
  return stored.spool.readAll(workspace).sort((a, b) => a.at - b.at || a.position - b.position);
}
