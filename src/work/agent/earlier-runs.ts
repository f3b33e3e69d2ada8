import type { PlannedFiles } from "../../queue/progress/results.js";
import { readText } from "../../queue/progress/results.js";
import { abridge, printable } from "../../system/text/text.js";
import type { Workspace } from "../../workspace/workspace.js";

// What a routine's last runs said is kept in git, where every host and worker finds it and the owner can edit it.

export interface EarlierRun {
  at: string;
  outcome: string;
  summary: string;
}

const MOST_KEPT = 3;
const SUMMARY_LENGTH = 3000;
const RUN = /^## (\d{4}-.+) (\w+)((?:\r?\n(?:>[^\n]*|(?=\r?\n)))*)/gm;

function fileOf(routine: string): string {
  return `memory/routines/${routine}.md`;
}

export function keptSummary(summary: string): string {
  return abridge(printable(summary).trim(), SUMMARY_LENGTH);
}

/** Newest first. */
export function earlierRuns(workspace: Workspace, routine: string, planned?: PlannedFiles): EarlierRun[] {
  const text = readText(workspace, fileOf(routine), planned) ?? "";
  return Array.from(text.matchAll(RUN), ([, at = "", outcome = "", quoted = ""]) => ({
    at,
    outcome,
    summary: quoted.replace(/\r?\n> ?/g, "\n").trim(),
  }));
}

/** Of the runs that said nothing or failed only the latest is kept, so that they push out no result. */
export function withRun(workspace: Workspace, routine: string, run: EarlierRun, planned: PlannedFiles): PlannedFiles {
  const results = earlierRuns(workspace, routine, planned).filter(({ outcome }) => outcome === "done");
  const kept = [{ ...run, summary: keptSummary(run.summary) }, ...results];
  const sections = kept.slice(0, MOST_KEPT + Number(run.outcome !== "done")).map(({ at, outcome, summary }) => {
    const quoted = summary.split("\n").map((line) => `> ${line}`.trimEnd());
    return `## ${at} ${outcome}\n\n${quoted.join("\n")}\n`;
  });
  return { [fileOf(routine)]: [`# The last runs of ${routine}\n`, ...sections].join("\n") };
}
