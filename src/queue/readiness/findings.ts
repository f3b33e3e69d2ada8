import { candidatesFor } from "../../adapters/runners/choice.js";
import { isAhead } from "../../system/time/duration.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Finding } from "../../workspace/state/shapes.js";

export const MAX_TRIES = 3;

/** Whether the finding is for triage's model to judge. The others go by rule, and never wait for these. */
export function isForModel({ policy }: Finding, settings: Settings): boolean {
  return policy.route === "triage" && candidatesFor(settings, "triage").length > 0;
}

/** Whether the finding's verdict has yet to come from a model. */
export function needsModel(finding: Finding, settings: Settings): boolean {
  return !finding.verdict && (finding.tries ?? 0) < MAX_TRIES && isForModel(finding, settings);
}

export function isDue({ notBefore = 0 }: Finding, now: number): boolean {
  // No wait between tries is longer than ten minutes, unless the clock was wrong.
  return notBefore <= now || isAhead(notBefore, now);
}
