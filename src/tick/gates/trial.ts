import { DAY, hasElapsed, parseDuration } from "../../system/time/duration.js";
import type { Stored } from "../../workspace/state/stored.js";

// When a gate has proved itself, and when it has not.

export type Checks = Stored<"gateChecks">;

const FEWEST_AGREED = 10;
const SHORTEST_TRIAL = DAY;
/** A gate that can never fire also agrees on quiet days, so one that has caught nothing is given longer. */
const TRIAL_WITHOUT_CATCH = 3 * DAY;
const SLOTS_PER_CHECK = 10;

export function isCheckDue(checks: Checks, every: string, fired: boolean, slot: number): boolean {
  return checks.isOnTrial || (!fired && hasElapsed(parseDuration(every), checks.lastCheck, slot));
}

export type TrialVerdict = { verdict: "go on" | "too eager" } | { verdict: "take over"; every: string };

/** For a gate that has missed nothing. To fire for nothing costs only the run that there would have been anyway. */
export function judgeTrial({ since, lastCheck, quiet, caught, needless }: Checks): TrialVerdict {
  const span = lastCheck - since;
  if (needless >= FEWEST_AGREED && needless > 4 * (quiet + caught))
    return { verdict: span >= TRIAL_WITHOUT_CATCH ? "too eager" : "go on" };
  if (quiet + caught < FEWEST_AGREED || quiet === 0 || span < (caught > 0 ? SHORTEST_TRIAL : TRIAL_WITHOUT_CATCH))
    return { verdict: "go on" };
  const betweenSlots = span / (quiet + caught + needless - 1);
  return { verdict: "take over", every: `${Math.max(1, Math.round((SLOTS_PER_CHECK * betweenSlots) / DAY))}d` };
}
