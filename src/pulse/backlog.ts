import { activeMutes, mutedVerdict } from "../adapters/predicates/mutes.js";
import { count } from "../system/text/text.js";
import type { Notice } from "../workspace/alerts/alerts.js";
import { readJournal, record } from "../workspace/journal/journal.js";
import type { Finding, Verdict } from "../workspace/state/shapes.js";
import { isSpooled, readSpool, roomInSpool, spool, unspool } from "../workspace/state/spool.js";
import type { Workspace } from "../workspace/workspace.js";

const MOST_PER_PULSE = 200;
/** With more than this waiting, a predicate is not run, and so keeps its place in whatever it reads. */
export const MOST_WAITING = 50_000;
const REMOVED: Verdict = { verdict: "ignore", reason: "Its predicate was removed", by: "rule" };

function recordFinding(workspace: Workspace, { id, predicate, source, evidence }: Finding, verdict?: Verdict): void {
  const judged = verdict ? [{ type: "verdict" as const, finding: id, predicate, ...verdict }] : [];
  record(workspace, { type: "finding", finding: id, predicate, source, evidence }, ...judged);
}

/** A crash after the spool was written leaves its findings in the backlog too. */
export function withoutSpooled(workspace: Workspace, backlog: Finding[]): Finding[] {
  if (backlog.length === 0) return backlog;
  const spooled = readSpool(workspace).map(({ id }) => id);
  const since = backlog.reduce((first, { at }) => Math.min(first, at), workspace.now());
  const gone = new Set([
    ...spooled,
    ...readJournal(workspace, { since, types: ["verdict"] }).map(({ finding }) => finding),
  ]);
  return backlog.filter(({ id }) => !gone.has(id));
}

/** Moves into the spool as much of the backlog as each predicate has room for. */
export function spoolBacklog(
  workspace: Workspace,
  backlog: Finding[],
  names: string[],
): { spooled: Finding[]; left: Finding[] } {
  const moved = { spooled: [] as Finding[], left: [] as Finding[] };
  const mutes = activeMutes(workspace);
  const rooms = new Map<string, number>();
  for (const finding of backlog) {
    const { predicate, source } = finding;
    const verdict = names.includes(predicate) ? mutedVerdict(mutes, finding) : REMOVED;
    const room = rooms.get(predicate) ?? Math.min(MOST_PER_PULSE, roomInSpool(workspace, predicate));
    const fits = !verdict && room > 0 && !isSpooled(workspace, source);
    rooms.set(predicate, room - Number(fits));
    if (verdict || fits) recordFinding(workspace, finding, verdict);
    if (fits) spool(workspace, finding);
    if (!verdict) moved[fits ? "spooled" : "left"].push(finding);
  }
  return moved;
}

/** Ignores the spooled findings of a removed predicate, and counts them. One that has its verdict is still acted on. */
export function dismissSpooled(workspace: Workspace, name: string): number {
  const waiting = readSpool(workspace).filter(
    ({ predicate, source, verdict }) => predicate === name && !source.startsWith("event/") && !verdict,
  );
  for (const finding of waiting) {
    record(workspace, { type: "verdict", finding: finding.id, predicate: name, ...REMOVED });
    unspool(workspace, finding);
  }
  return waiting.length;
}

export function floodAlert(name: string, backlog: Finding[]): [string, Notice][] {
  // A source's next finding also waits while its last one is in the spool, which is no flood.
  const waiting = backlog.filter(({ predicate, changed }) => predicate === name && !changed).length;
  const text = `${name} has ${count(waiting, "finding")} for later pulses. A pulse takes ${MOST_PER_PULSE} from one predicate, and fewer while triage is behind. None is lost.`;
  return waiting > 0 ? [[`${name}/flood`, { kind: "alert", text }]] : [];
}
