import { readPulseMemory } from "../../adapters/predicates/memory.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { readAlerts } from "../../workspace/alerts/alerts.js";
import { QUEUE_FILE } from "../../workspace/queue-file.js";
import type { Finding } from "../../workspace/state/shapes.js";
import { readSpool } from "../../workspace/state/spool.js";
import type { Workspace } from "../../workspace/workspace.js";
import { holdChecker } from "../budget/gate.js";
import { needsModel } from "../readiness/findings.js";
import { usableSnapshot } from "../store/snapshot.js";
import { isoTime } from "./items.js";

export interface WaitingFinding {
  finding: string;
  predicate: string;
  evidence: string;
  since: string | null;
  reason: string;
}

/** Every finding that has no verdict yet, and what it waits for. */
export function waitingFindings(workspace: Workspace): WaitingFinding[] {
  const spooled = readSpool(workspace);
  const ids = new Set(spooled.map(({ id }) => id));
  const backlog = readPulseMemory(workspace).backlog?.filter(({ id }) => !ids.has(id)) ?? [];
  const settings = usableSnapshot(workspace)?.settings;
  const hold =
    settings && spooled.length > 0
      ? holdChecker(workspace, settings)("triage", candidatesFor(settings, "triage"))
      : undefined;
  const trouble = readAlerts(workspace).find(({ key }) => ["stages", "flood", "sync"].includes(key))?.text;
  const reasonFor = (finding: Finding): string => {
    if (!ids.has(finding.id)) return "Earlier findings of its predicate go first.";
    if (!settings) return `${QUEUE_FILE} cannot be used.`;
    if (hold && needsModel(finding, settings)) return hold.note;
    return trouble ?? (finding.tries ? "Triage gave it no valid verdict, and tries again." : "Triage takes it next.");
  };
  return [...spooled, ...backlog].map((finding) => {
    const { id, predicate, evidence, at } = finding;
    return { finding: id, predicate, evidence, since: isoTime(at), reason: reasonFor(finding) };
  });
}
