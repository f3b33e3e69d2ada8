import type { Tier } from "../workspace/events.js";
import type { Choice, RunnerSetting, Settings } from "../workspace/settings.js";

/** A runner and the model to ask it for. */
export interface Candidate {
  runner: RunnerSetting;
  model: string;
}

type ModelTier = Exclude<Tier, "doctor">;

const DEFAULT_MODELS: Record<ModelTier, string> = { triage: "haiku", tick: "opus", work: "sonnet", reflect: "haiku" };

/** Who may answer, in order of preference. Nobody, where the rules decide. */
export function candidatesFor(settings: Settings, tier: ModelTier, profile?: Choice): Candidate[] {
  // Reflection is as cheap a job as triage, so it follows triage unless it has a choice of its own.
  const reflect = Object.keys(settings.reflect).length > 0 ? settings.reflect : settings.triage;
  const choice = { triage: settings.triage, tick: settings.tick, reflect, work: profile ?? {} }[tier];
  const runner = choice.runner ?? settings.runner;
  return runner.type === "rules" ? [] : [{ runner, model: choice.model ?? DEFAULT_MODELS[tier] }];
}
