import { hashOf } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import type { Finding } from "./shapes.js";
import { stored } from "./stored.js";

export const MAX_SPOOLED = 5000;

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
