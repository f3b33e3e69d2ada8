import type { Finding, Verdict } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";

/** Verdicts for the findings that tell of nothing but heartbeat's own commits. */
export async function ownCommitVerdicts(_workspace: Workspace, _findings: Finding[]): Promise<Map<Finding, Verdict>> {
  return new Map();
}
