import { DAY } from "../system/time/duration.js";
import { type Recorded, recordedFindings } from "../workspace/journal/recorded-findings.js";
import type { Workspace } from "../workspace/workspace.js";

/** Counts a source's escalations in the past week, as none if its last verdict was another. Reads only when asked. */
export function escalationCounter(workspace: Workspace): (source: string) => number {
  let findings: Recorded[] | undefined;
  return (source) => {
    findings ??= recordedFindings(workspace, workspace.now() - 7 * DAY);
    const verdicts = findings.flatMap((each) => (each.source === source && each.verdict?.verdict) || []);
    return verdicts.at(-1) === "escalate" ? verdicts.filter((verdict) => verdict === "escalate").length : 0;
  };
}
