import { abridge, clip, clipStart, oneLine } from "../../system/text/text.js";
import { formatDuration } from "../../system/time/duration.js";
import type { Event } from "../../workspace/journal/events.js";
import type { Run } from "../../workspace/run-program.js";
import { seal } from "../../workspace/secrets.js";
import { shortKey } from "../../workspace/source.js";
import type { KnownKind } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Header } from "./header.js";
import { findingsByKind, type PrintedKind } from "./kinds/findings.js";

const MAX_EVIDENCE_LENGTH = 8000;

export interface RawFinding {
  /** Only with `findings=lines` or `findings=kinds`. */
  key?: string | undefined;
  evidence: string;
  sealed?: string[] | undefined;
  kind?: PrintedKind;
}

/** Lines that are grouped are stored as a few, so a burst of them may be larger. */
export function mostMegabytes({ findings }: Header): number {
  return findings === "kinds" ? 32 : 4;
}

export type PredicateResult =
  { state: "quiet" } | { state: "work"; findings: RawFinding[] } | { state: "broken"; cause: string };

/** The evidence of a gate script that asks for the agent in its last line; undefined for any other output. */
function wakingEvidence(stdout: string): string | undefined {
  const start = stdout.lastIndexOf("\n") + 1;
  if (!stdout.includes("wakeAgent", start)) return undefined;
  try {
    const { wakeAgent, ...data } = JSON.parse(stdout.slice(start));
    if (wakeAgent !== true) return undefined;
    return Object.keys(data).length > 0 ? stdout : stdout.slice(0, start).trimEnd();
  } catch {
    return undefined;
  }
}

function splitFindings(output: string, header: Header, mask: Workspace["mask"], known: KnownKind[]): RawFinding[] {
  const findingOf = (printed: string, shorten: typeof clip): RawFinding => {
    const evidence = shorten(mask(printed), MAX_EVIDENCE_LENGTH);
    return (header.run || header.actions) && evidence !== printed
      ? { evidence, sealed: seal(mask, printed) }
      : { evidence };
  };
  const lines = header.findings !== "whole" ? output.split(/\r?\n/).filter((line) => line.trim() !== "") : [];
  if (lines.length === 0 && header.findings === "kinds") lines.push("(It printed nothing.)");
  if (lines.length === 0) return [findingOf(output, abridge)];
  if (header.findings === "kinds")
    return findingsByKind(lines, { known, mask, isForCommand: Boolean(header.run || header.actions) });
  // Lines that share a key are one finding, and all are its evidence.
  const byKey = new Map<string, Set<string>>();
  for (const line of lines) {
    const key = shortKey(mask(line.split("\t", 1)[0] || line));
    byKey.set(key, (byKey.get(key) ?? new Set<string>()).add(line));
  }
  return Array.from(byKey, ([key, own]) => ({ key, ...findingOf([...own].join("\n"), clip) }));
}

/** The journal's record of what was printed and not judged. */
export function foldedEvent(predicate: string, source: string, folded: RawFinding[]): Event {
  const evidence = abridge(folded.map((each) => each.evidence).join("\n"), 1000);
  const count = folded.reduce((sum, { kind }) => sum + (kind?.count ?? 1), 0);
  return { type: "folded", predicate, source, into: source, evidence, count };
}

/** Reads a run whose output is not masked yet. */
export function readResult(
  header: Header,
  { ending, stdout: output, stderr }: Run,
  mask: Workspace["mask"],
  kinds: KnownKind[] = [],
): PredicateResult {
  const said = stderr.trim() && ` It said: ${clipStart(oneLine(mask(stderr), 2 ** 14), 300)}`;
  const broken = (cause: string): PredicateResult => ({ state: "broken", cause: cause + said });
  if (ending.state === "flooded") {
    return {
      state: "broken",
      cause: `It printed more than the limit of ${mostMegabytes(header)} MB. Print less, for example with "| tail".`,
    };
  }
  if (ending.state === "signalled") return broken(`It was ended by ${ending.signal}.`);
  if (ending.state === "stopped") return broken("It was stopped.");
  if (ending.state === "timed-out") {
    return broken(`It timed out after ${formatDuration(header.timeout)}. Raise that with "# heartbeat: timeout=1m".`);
  }
  if (ending.state === "not-started") {
    const missing = ending.errno === "ENOENT";
    return broken(
      missing ? "The interpreter in its shebang is not installed." : `It could not start (${ending.errno}).`,
    );
  }

  const stdout = output.trimEnd();
  const waking = ending.code === 0 ? wakingEvidence(stdout) : undefined;
  if (waking !== undefined) return { state: "work", findings: splitFindings(waking, header, mask, kinds) };
  if (header.quiet.includes(ending.code)) return { state: "quiet" };
  if (!header.work.includes(ending.code)) {
    const printed = !said && stdout ? ` It printed: ${oneLine(mask(stdout))}` : "";
    return broken(`It exited with ${ending.code}, which means neither quiet nor work.${printed}`);
  }
  // Most tools also exit 1 when they crash, and then they write only to stderr.
  if (ending.code !== 0 && stdout === "" && said) return broken(`It exited with ${ending.code} and wrote only errors.`);
  return { state: "work", findings: splitFindings(stdout, header, mask, kinds) };
}
