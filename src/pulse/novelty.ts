import type { RawFinding } from "../adapters/predicates/result.js";
import { hashOf } from "../system/hash.js";
import { backOff, DAY, hasElapsed, MINUTE } from "../system/time/duration.js";
import type { PredicateMemory } from "../workspace/state/shapes.js";

export const MAX_FINDINGS_PER_PULSE = 200;

export interface Novelty extends Pick<PredicateMemory, "firing" | "keys" | "deferred"> {
  fresh: RawFinding[];
}

export interface Situation {
  now: number;
  /** How many more findings may be raised. */
  room: number;
  /** Whether an open item or a spooled finding stands for this key already. */
  isInHand(key: string | undefined): boolean;
}

type Firing = NonNullable<PredicateMemory["firing"]>;

function isDue(firing: Firing, output: string, now: number): boolean {
  if (output !== firing.output) return hasElapsed(backOff(5 * MINUTE, firing.judgements), firing.judgedAt, now);
  return now - firing.judgedAt >= DAY;
}

function ofWholeOutput(finding: RawFinding, firing: Firing | undefined, { now, room, isInHand }: Situation): Novelty {
  const output = hashOf(finding.evidence);
  if (isInHand(undefined)) return { fresh: [], firing: firing ?? { output, judgedAt: now, judgements: 1 } };
  if (firing && !isDue(firing, output, now)) return { fresh: [], firing };
  if (room <= 0) return { fresh: [], firing, deferred: 1 };
  return { fresh: [finding], firing: { output, judgedAt: now, judgements: (firing?.judgements ?? 0) + 1 } };
}

/** Which of a predicate's findings are worth a judgement, and what to remember for the next pulse. */
export function findNew(findings: RawFinding[], before: PredicateMemory | undefined, situation: Situation): Novelty {
  const [first] = findings;
  if (first && first.key === undefined) return ofWholeOutput(first, before?.firing, situation);

  const known = new Set(before?.keys);
  const novelty = { fresh: [] as RawFinding[], keys: [] as string[], deferred: 0 };
  for (const finding of findings) {
    const key = hashOf(finding.key);
    const isNew = !known.has(key) && !situation.isInHand(finding.key);
    if (isNew && novelty.fresh.length >= Math.min(situation.room, MAX_FINDINGS_PER_PULSE)) novelty.deferred++;
    else {
      novelty.keys.push(key);
      if (isNew) novelty.fresh.push(finding);
    }
  }
  return novelty;
}
