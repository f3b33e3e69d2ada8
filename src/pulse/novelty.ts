import { gistOf, markedLines, withJudged } from "../adapters/predicates/marked-change.js";
import type { RawFinding } from "../adapters/predicates/result.js";
import { hashOf } from "../system/hash.js";
import { clipStart } from "../system/text/text.js";
import { backOff, DAY, HOUR, hasElapsed, MINUTE } from "../system/time/duration.js";
import type { PredicateMemory, Seen } from "../workspace/state/shapes.js";

export interface Novelty extends Pick<PredicateMemory, "firing" | "keys" | "lines" | "kinds"> {
  fresh: (RawFinding & { changed?: boolean })[];
  /** What was printed anew and is not worth a judgement, since one that was made covers it. */
  folded: RawFinding[];
}

export interface Situation {
  now: number;
  /** Whether an open item or a waiting finding stands for this key already. */
  isInHand(key: string | undefined): boolean;
  /** The evidence goes to a command, so nothing may be added to it. */
  isForCommand?: boolean;
  /** Each key is an issue, whose labels heartbeat itself changes. */
  isTracker?: boolean;
  /** What comes back soon after it went is the same episode. */
  mayFlap?: boolean;
}

type Decision = { seen?: Seen; fresh?: Novelty["fresh"][number]; folded?: RawFinding };

const HELD_LENGTH = 3000;
const FLAPS_WITHIN = HOUR;

function firstSeen({ key, evidence }: RawFinding, now: number): Seen {
  return { key, output: hashOf(evidence), judgedAt: now, judgements: 1, ranges: withJudged({}, evidence) };
}

function waitAfter(judgements: number): number {
  return judgements > 0 ? backOff(5 * MINUTE, judgements) : 0;
}

function whenGone(seen: Seen, { isInHand, mayFlap, now }: Situation): Decision {
  const { key, held, goneAt = now } = seen;
  const isRemembered = isInHand(key) || (mayFlap && Math.abs(now - goneAt) < FLAPS_WITHIN);
  return {
    ...(isRemembered && { seen: { ...seen, held: undefined, gone: true, goneAt } }),
    ...(held && { fresh: { key, evidence: held, changed: true } }),
  };
}

/** Marked changes have a back-off of their own, so that neither drift nor sameness makes one wait. */
function whenMarked(finding: RawFinding, seen: Seen, lines: string[], { now, isForCommand }: Situation): Decision {
  const { judgedAt, judgements, marked = 0, ranges = {} } = seen;
  const earlier = isForCommand ? [] : (seen.held?.split("\n") ?? []);
  const output = hashOf(finding.evidence);
  if (!hasElapsed(waitAfter(marked), judgedAt, now)) {
    const held = isForCommand
      ? finding.evidence
      : clipStart([...new Set([...earlier, ...lines])].join("\n"), HELD_LENGTH);
    return { seen: { ...seen, last: output, held }, ...(output !== seen.last && { folded: finding }) };
  }
  const missed = earlier.filter((line) => !finding.evidence.includes(line));
  const evidence =
    missed.length > 0 ? `${finding.evidence}\n\nEarlier it also printed:\n${missed.join("\n")}` : finding.evidence;
  // After a calm, this is the new normal. In quick succession the ranges widen, until noise stays inside them.
  const wasCalm = !seen.held && Math.abs(now - judgedAt) > 4 * waitAfter(marked) + HOUR;
  const next = {
    key: finding.key,
    gists: [...(seen.gists ?? []).slice(-10), gistOf(finding.evidence)],
    output,
    judgedAt: now,
    judgements: judgements + 1,
    marked: wasCalm ? 1 : marked + 1,
  };
  return {
    seen: { ...next, ranges: withJudged(ranges, evidence, wasCalm) },
    fresh: { ...finding, evidence, changed: true },
  };
}

function decide(finding: RawFinding, before: Seen | undefined, situation: Situation): Decision {
  const { now, isInHand } = situation;
  const isBack = before?.gone && !isInHand(finding.key);
  const isSoon = situation.mayFlap && Math.abs(now - (before?.goneAt ?? 0)) <= FLAPS_WITHIN;
  const gists = isSoon ? (before?.gists ?? []) : [];
  if (!before || (isBack && !gists.includes(gistOf(finding.evidence)))) {
    const seen = { ...firstSeen(finding, now), gists: [...gists.slice(-10), gistOf(finding.evidence)] };
    if (isSoon) seen.ranges = withJudged(before?.ranges ?? {}, finding.evidence);
    return { seen, [isInHand(finding.key) ? "folded" : "fresh"]: finding };
  }
  const output = hashOf(finding.evidence);
  const isSame = output === before.output;
  const seen = {
    ...before,
    gone: undefined,
    goneAt: undefined,
    // Once it has flapped, its drift is judged no more often than if it were steady.
    judgements: isBack ? Math.max(before.judgements, 10) : before.judgements,
    ranges: before.ranges ?? (isSame ? withJudged({}, finding.evidence) : {}),
  };
  const lines = isSame ? [] : markedLines(seen.ranges, finding.evidence);
  if (lines.length > 0 || seen.held) return whenMarked(finding, seen, lines, situation);

  // A whole output with no open item is looked at again now and then.
  const mayRepeat = finding.key === undefined && !isInHand(undefined);
  const isDue = isSame
    ? Math.abs(now - seen.judgedAt) >= DAY
    : hasElapsed(waitAfter(seen.judgements), seen.judgedAt, now);
  if (mayRepeat && isDue) {
    const again = isSame
      ? firstSeen(finding, now)
      : { ...seen, output, judgedAt: now, judgements: seen.judgements + 1 };
    return { seen: { ...again, gists: seen.gists, last: undefined }, fresh: finding };
  }
  const isAnew = before.gone || output !== (seen.last ?? seen.output);
  return { seen: { ...seen, last: output }, ...(isAnew && { folded: finding }) };
}

/** Which of a predicate's findings are worth a judgement, and what to remember for the next pulse. */
export function findNew(
  findings: RawFinding[],
  before: Pick<PredicateMemory, "firing" | "keys" | "lines"> | undefined,
  situation: Situation,
): Novelty {
  const novelty: Novelty = { fresh: [], folded: [] };
  const known = new Set(before?.keys);
  const unprinted = new Map(Object.entries({ ...before?.lines, ...(before?.firing && { "": before.firing }) }));
  const take = (hash: string, { seen, fresh, folded }: Decision): void => {
    if (fresh) novelty.fresh.push(fresh);
    if (folded) novelty.folded.push(folded);
    if (seen && hash === "") novelty.firing = seen;
    else if (seen) novelty.lines = Object.assign(novelty.lines ?? {}, { [hash]: seen });
  };
  const keys: string[] = [];
  for (const finding of findings) {
    const hash = finding.key === undefined ? "" : hashOf(finding.key);
    const earlier = unprinted.get(hash);
    unprinted.delete(hash);
    if (hash) keys.push(hash);
    const canChange = !hash || ((situation.mayFlap || finding.evidence.includes("\t")) && !situation.isTracker);
    const isKnown = known.has(hash) && !(earlier && canChange);
    const decision = isKnown ? { seen: firstSeen(finding, situation.now) } : decide(finding, earlier, situation);
    take(hash, canChange ? decision : { ...decision, seen: undefined });
  }
  for (const [hash, seen] of unprinted) take(hash, whenGone(seen, situation));
  return { ...novelty, ...(keys.length > 0 && { keys }) };
}
