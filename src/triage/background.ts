import { readPredicate } from "../adapters/predicates/discover.js";
import { readBytes } from "../system/files/files.js";
import { oneLine } from "../system/text/text.js";
import { DAY, formatRelative } from "../system/time/duration.js";
import { recordedFindings } from "../workspace/journal/recorded-findings.js";
import { withoutKey } from "../workspace/source.js";
import type { Finding } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";

// What triage is told of the predicates, beside their findings.

const MOST_PREDICATES = 20;
const MOST_VERDICTS = 3;

/** The comment with which a script begins, without its shebang and header. */
function purposeIn(script: string): string {
  const lines = script.split(/\r?\n/, 40).slice(1);
  const end = lines.findIndex((line) => !/^\s*(#|\/\/|$)/.test(line));
  const comments = lines.slice(0, end < 0 ? undefined : end).map((line) => line.replace(/^\s*(#|\/\/)+/, "").trim());
  return oneLine(comments.filter((line) => !/^(heartbeat:|shellcheck )/.test(line)).join(" "), 300);
}

function namesOf(findings: Finding[]): string[] {
  return [...new Set(findings.map(({ predicate }) => predicate))].slice(0, MOST_PREDICATES);
}

export function purposesOf(workspace: Workspace, findings: Finding[]): Record<string, string> | undefined {
  const purposes = namesOf(findings).flatMap((name) => {
    const path = readPredicate(workspace, name)?.path;
    const purpose = path && purposeIn(readBytes(path)?.toString("utf8", 0, 8192) ?? "");
    return purpose ? [[name, purpose]] : [];
  });
  return purposes.length > 0 ? Object.fromEntries(purposes) : undefined;
}

export function recentVerdicts(workspace: Workspace, findings: Finding[]): object[] | undefined {
  const now = workspace.now();
  const judged = recordedFindings(workspace, now - 7 * DAY).filter(
    ({ finding, verdict }) => verdict && verdict.by !== "mute" && !findings.some(({ id }) => id === finding),
  );
  const names = namesOf(findings);
  const recent = names.flatMap((name) =>
    judged.filter(({ predicate }) => predicate === name).slice(names.length > 5 ? -1 : -MOST_VERDICTS),
  );
  if (recent.length === 0) return undefined;
  return recent.map((each) => ({
    from: each.predicate,
    when: formatRelative(each.at, now),
    evidence: oneLine(withoutKey(each), 100),
    verdict: each.verdict?.action ?? each.verdict?.verdict,
  }));
}
