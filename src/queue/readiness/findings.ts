import { candidatesFor } from "../../adapters/runners/choice.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Finding } from "../../workspace/state/shapes.js";

export const MAX_TRIES = 3;

/** Whether the finding's verdict has to come from a model. */
export function needsModel({ verdict, policy, tries = 0 }: Finding, settings: Settings): boolean {
  return !verdict && policy.route === "triage" && tries < MAX_TRIES && candidatesFor(settings, "triage").length > 0;
}

export function isDue({ notBefore = 0 }: Finding, now: number): boolean {
  return notBefore <= now;
}
