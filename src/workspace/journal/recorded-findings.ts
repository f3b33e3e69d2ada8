import type { Workspace } from "../workspace.js";
import type { Entry } from "./events.js";
import { ofType, readJournal } from "./journal.js";

export type Recorded = Entry<"finding"> & { verdict: Entry<"verdict"> | undefined };

/** The findings in the journal, each with the verdict that it got. */
export function recordedFindings(workspace: Workspace, since = 0): Recorded[] {
  const entries = readJournal(workspace, { since, types: ["finding", "verdict"] });
  const verdicts = new Map(ofType(entries, "verdict").map((entry) => [entry.finding, entry]));
  const findings = new Map(ofType(entries, "finding").map((entry) => [entry.finding, entry]));
  return Array.from(findings.values(), (entry) => ({ ...entry, verdict: verdicts.get(entry.finding) }));
}
