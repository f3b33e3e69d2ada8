import { type Call, totalCost } from "../queue/budget/spending.js";
import type { Settings } from "../workspace/settings/settings.js";
import type { Finding } from "../workspace/state/shapes.js";

export const BATCH_SIZE = 100;

/**
 * The findings for the next call. The predicates take turns, the urgent first. One that floods may use half of the
 * day's calls and money, and then waits for tomorrow, so that the others can still be judged.
 */
export function nextBatch(
  findings: Finding[],
  today: Pick<Call, "cost" | "predicates">[],
  { budget, limits }: Settings,
): Finding[] {
  const byPredicate = new Map<string, Finding[]>();
  for (const finding of findings) byPredicate.set(finding.predicate, byPredicate.get(finding.predicate) ?? []);
  for (const finding of findings) byPredicate.get(finding.predicate)?.push(finding);
  const turns = [...byPredicate].flatMap(([name, own]) => {
    const calls = today.filter(
      ({ predicates = [] }) => predicates.filter((each) => each === name).length > BATCH_SIZE / 2,
    );
    const hasHadItsShare =
      calls.length > 0 && (calls.length >= limits.callsPerDay / 2 || totalCost(calls) >= budget.day / 2);
    return hasHadItsShare ? [] : own.slice(0, BATCH_SIZE).map((finding, turn) => ({ finding, turn }));
  });
  const priority = ({ policy }: Finding): string => policy.priority ?? "p2";
  turns.sort((a, b) => a.turn - b.turn || priority(a.finding).localeCompare(priority(b.finding)));
  const chosen = new Set(turns.slice(0, BATCH_SIZE).map(({ finding }) => finding));
  return findings.filter((finding) => chosen.has(finding));
}
