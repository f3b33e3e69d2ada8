import { backOff, DAY, HOUR } from "../../../system/time/duration.js";
import type { KnownKind } from "../../../workspace/state/shapes.js";
import type { Header } from "../header.js";
import { isFar } from "../marked-change.js";
import type { RawFinding } from "../result.js";
import type { PrintedKind } from "./findings.js";

// Decides which kinds of line are news: those never seen, and those that are back, more frequent or fuller.

const MOST_KINDS = 2000;
const MOST_TEMPLATE_LENGTH = 500;
const FORGET_AFTER = 30 * DAY;
const LONG_SILENCE = 3 * DAY;
const JUMP = 10;
const FEWEST_IN_JUMP = 20;

interface Situation extends Pick<Header, "keepsState" | "lasting"> {
  now: number;
  lastRun: number | undefined;
  /** How many items this kind has lately had, if its last judgement made one and that is closed. Otherwise 0. */
  timesDealtWith?(key: string): number;
}

export interface KindNews {
  fresh: (RawFinding & { changed?: boolean })[];
  folded: RawFinding[];
  /** To be stored for the next run, the most recently seen last. */
  kinds: KnownKind[] | undefined;
}

function hasJumped(rate: number, usual: number | undefined): boolean {
  return usual !== undefined && rate >= Math.max(FEWEST_IN_JUMP, JUMP * usual);
}

/** What is usual sinks by half a day towards what is seen. Only a judgement raises it, so that a slow climb shows. */
function lowered(usual: number, seen: number, elapsed: number): number {
  return Math.min(usual, Math.max(seen, usual * 0.5 ** (Math.abs(elapsed) / DAY)));
}

/** The memory of a kind once `rate` more lines are counted. */
function counted(before: KnownKind, rate: number, now: number): KnownKind {
  const { perRun, perHour, hourAt, inHour, seenAt } = before;
  const next = { ...before, seenAt: now, perRun: lowered(perRun, rate, now - seenAt) };
  if (Math.abs(now - hourAt) < HOUR) return { ...next, inHour: inHour + rate };
  return { ...next, hourAt: now, inHour: rate, perHour: lowered(perHour ?? inHour, inHour, now - hourAt) };
}

function whyNewsAgain(
  before: KnownKind,
  after: KnownKind,
  { count, percent, rate }: PrintedKind & { rate: number },
  { now, lastRun = now, keepsState, lasting, timesDealtWith }: Situation,
): string | undefined {
  const silence = now - before.seenAt;
  if (before.seenAt < lastRun && silence >= LONG_SILENCE) return `back after ${Math.floor(silence / DAY)} days`;
  if (before.seenAt < lastRun && lasting) return "back after it had stopped";
  // The silence must be longer each time, so that an error which no item mends does not make one every hour.
  const items = before.seenAt < lastRun && silence >= HOUR ? (timesDealtWith?.(before.key) ?? 0) : 0;
  if (items > 0 && silence >= backOff(HOUR, items, LONG_SILENCE, 4)) return "back after its item was closed";
  if (hasJumped(rate, after.perRun)) return `${count} in one run, up from about ${Math.ceil(after.perRun)}`;
  // A script with no state prints the same lines again, so they cannot be added up.
  if (keepsState && hasJumped(after.inHour, after.perHour))
    return `${Math.round(after.inHour)} within an hour, up from about ${Math.ceil(after.perHour ?? 0)}`;
  const judged = before.percent;
  if (percent !== undefined && judged !== undefined && percent > judged && isFar(percent, true, [judged, judged]))
    return `up from ${judged}%`;
  return undefined;
}

export function findNewKinds(findings: RawFinding[], known: KnownKind[] = [], situation: Situation): KindNews {
  const { now, lastRun = now, keepsState } = situation;
  const kinds = new Map(known.filter(({ seenAt }) => lastRun - seenAt < FORGET_AFTER).map((each) => [each.key, each]));
  const news: Omit<KindNews, "kinds"> = { fresh: [], folded: [] };
  for (const { kind, ...finding } of findings) {
    const { key } = finding;
    if (!kind || key === undefined) continue;
    // What gathered while the host slept is no jump.
    const rate = keepsState ? kind.count / Math.max(1, (now - lastRun) / HOUR) : kind.count;
    const before = kinds.get(key);
    const after = before && counted(before, rate, now);
    const reason = before && after && whyNewsAgain(before, after, { ...kind, rate }, situation);
    const { output, percent } = kind;
    kinds.delete(key);
    if (after && !reason) {
      kinds.set(key, { ...after, output, percent: after.percent ?? percent });
      if (keepsState || output !== after.output) news.folded.push({ ...finding, kind });
      continue;
    }
    const template = kind.template.length <= MOST_TEMPLATE_LENGTH ? kind.template : undefined;
    kinds.set(key, { key, template, output, percent, seenAt: now, perRun: rate, hourAt: now, inHour: rate });
    news.fresh.push(
      reason
        ? { ...finding, evidence: `${finding.evidence}\n(Seen before, and now ${reason})`, changed: true }
        : finding,
    );
  }
  return { ...news, kinds: kinds.size > 0 ? [...kinds.values()].slice(-MOST_KINDS) : undefined };
}
