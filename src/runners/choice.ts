import type { Tier } from "../workspace/events.js";
import type { Choice, RunnerSetting, Settings } from "../workspace/settings.js";

/** A runner and the model to ask it for. */
export interface Candidate {
  runner: RunnerSetting;
  model: string;
}

const DEFAULT_MODELS: Record<Tier, string> = { triage: "haiku", tick: "opus", work: "sonnet", reflect: "haiku" };

/** Who may answer, in order of preference. Nobody, where the rules decide. */
export function candidatesFor(settings: Settings, tier: Tier, profile?: Choice): Candidate[] {
  const choice = profile ?? (tier === "tick" ? settings.tick : settings.triage);
  const runner = choice.runner ?? settings.runner;
  return runner.type === "rules" ? [] : [{ runner, model: choice.model ?? DEFAULT_MODELS[tier] }];
}
