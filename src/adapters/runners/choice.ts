import type { Tier } from "../../workspace/journal/events.js";
import type { Choice, RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";

/** A runner and the model to ask it for. */
export interface Candidate {
  runner: RunnerSetting;
  model: string;
  timeout?: number | undefined;
  /** Another candidate comes after this one. */
  hasFallback?: boolean;
}

type ModelTier = Exclude<Tier, "doctor" | "predicate">;

const DEFAULT_MODELS: Record<ModelTier, string> = { triage: "haiku", tick: "opus", work: "sonnet", reflect: "haiku" };

// haiku, sonnet and opus stand for a size, so that one profile serves every runner. Claude Code knows them itself.
const OPENAI_MODELS = { haiku: "gpt-6-luna", sonnet: "gpt-6.1-sol", opus: "gpt-6-astra" };
const SIZES: Partial<Record<RunnerSetting["type"], Record<string, string>>> = {
  anthropic: { haiku: "claude-haiku-5-5", sonnet: "claude-sonnet-5-5", opus: "claude-opus-5-5" },
  openai: OPENAI_MODELS,
  codex: OPENAI_MODELS,
};

/** The program that a runner starts, where it starts one of its own. */
export function programOf({ type, command }: RunnerSetting): string | undefined {
  return type === "claude" || type === "codex" ? (command ?? type) : undefined;
}

/** Who may answer, in order of preference. Nobody, where the rules decide. */
export function candidatesFor(settings: Settings, tier: ModelTier, profile?: Choice): Candidate[] {
  // Reflection is as cheap a job as triage, so it follows triage unless it has a choice of its own.
  const reflect = Object.keys(settings.reflect).length > 0 ? settings.reflect : settings.triage;
  const choice = { triage: settings.triage, tick: settings.tick, reflect, work: profile ?? {} }[tier];
  const first = { runner: choice.runner ?? settings.runner, model: choice.model ?? DEFAULT_MODELS[tier] };
  if (first.runner.type === "rules") return [];
  const fallback = choice.fallback ?? settings.fallback;
  // A size carries over to another runner; a model's own name does not.
  const size = Object.hasOwn(OPENAI_MODELS, first.model) ? first.model : DEFAULT_MODELS[tier];
  const second = fallback && { runner: fallback.runner ?? first.runner, model: fallback.model ?? size };
  const unable = tier === "work" ? ["rules", "anthropic", "openai"] : ["rules"];
  const able = [first, ...(second ? [second] : [])].filter(({ runner }) => !unable.includes(runner.type));
  return able.map(({ runner, model }, index) => ({
    runner,
    model: SIZES[runner.type]?.[model] ?? model,
    timeout: choice.timeout,
    hasFallback: index < able.length - 1,
  }));
}
