import { hashOf } from "../system/hash.js";
import { clearAlert, forgetAlert, raiseAlert, readEpisodes } from "../workspace/alerts/alerts.js";
import { parseSource } from "../workspace/source.js";
import type { PredicateMemory } from "../workspace/state/shapes.js";
import { isSpooled } from "../workspace/state/spool.js";
import type { Workspace } from "../workspace/workspace.js";

/** Keeps the alerts of lasting findings in step with what their predicates print. */
export function followFindings(workspace: Workspace, memories: Record<string, PredicateMemory>): void {
  for (const alert of readEpisodes(workspace)) {
    if (!alert.key.startsWith("finding/")) continue;
    const { name = "", key } = parseSource(alert.key.slice("finding/".length)) ?? {};
    const memory = memories[name];
    const isPrinted = key === undefined ? memory?.firing && !memory.firing.gone : memory?.keys?.includes(hashOf(key));
    if (!memory) forgetAlert(workspace, alert.key);
    else if (!isPrinted) clearAlert(workspace, alert.key);
    // A finding that waits for its verdict speaks for itself.
    else if (alert.clearedAt !== undefined && !isSpooled(workspace, alert.key.slice("finding/".length)))
      raiseAlert(workspace, alert.key, { text: alert.text, kind: alert.kind, needsOwner: alert.needsOwner });
  }
}
