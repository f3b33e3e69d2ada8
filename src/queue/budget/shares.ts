import type { Hold } from "../../adapters/runners/outages.js";
import { dollars } from "../../system/text/text.js";
import type { Tier } from "../../workspace/journal/events.js";
import type { BudgetWindow } from "./spending.js";

/** Less than this would end most calls half-way, so a call rather waits for the others to end. */
const SMALLEST_SHARE = 0.5;
/** What a lone worker leaves, so that findings are still judged while it runs. */
const FOR_TRIAGE = 0.25;

const WHICH = { hour: "This hour's", day: "Today's", month: "This month's" };

function left(windows: BudgetWindow[]): number {
  return Math.min(
    ...windows.map(({ budget = Number.POSITIVE_INFINITY, spent, reserved }) => budget - spent - reserved),
  );
}

export function budgetHold(windows: BudgetWindow[], tier?: Tier): Hold | undefined {
  for (const { unit, start, end, budget, spent, calls, callLimit } of windows.toReversed()) {
    if (budget !== undefined && spent >= budget - 1e-4) {
      const note = `${WHICH[unit]} budget of ${dollars(budget)} is spent (${dollars(spent)}). Model work waits; "run" items go on.`;
      return { note, until: end, alert: `spent/${unit}/${start}/${budget}` };
    }
    if (callLimit !== undefined && calls >= callLimit) {
      return {
        note: `${WHICH[unit]} limit of ${callLimit} model calls is reached.`,
        until: end,
        alert: `calls/${unit}/${start}`,
      };
    }
  }
  const othersRun = windows.some(({ reserved }) => reserved > 0);
  if (othersRun && left(windows) < (tier === "triage" ? FOR_TRIAGE / 2 : SMALLEST_SHARE) - 1e-6)
    return { note: "The rest of the budget is set aside for running calls." };
  return undefined;
}

/** What one of `sharers` calls may spend. */
export function fairShare(windows: BudgetWindow[], sharers: number | "alone", cap: number): number {
  const even = sharers === "alone" ? left(windows) - FOR_TRIAGE : left(windows) / Math.max(1, sharers);
  const share = Math.max(even, SMALLEST_SHARE);
  return Math.max(1e-4, Math.round(Math.min(share, left(windows), cap) * 1e4) / 1e4);
}

export function nearlySpent(windows: BudgetWindow[]): Hold[] {
  return windows.flatMap(({ unit, start, budget, spent }) => {
    if (!budget || spent < 0.8 * budget - 1e-6 || spent >= budget - 1e-4) return [];
    const note = `${WHICH[unit]} budget is ${Math.round((100 * spent) / budget)}% spent: ${dollars(spent)} of ${dollars(budget)}.`;
    return { note, alert: `nearly/${unit}/${start}/${budget}` };
  });
}
