import * as z from "zod";
import { duration, keys, money, shortFor, webAddress } from "./setting-types.js";

export const RUNNER_TYPES = ["rules", "claude", "codex", "anthropic", "openai", "command"] as const;

export const runner = shortFor(
  "type",
  keys({
    type: z.enum(RUNNER_TYPES),
    /** claude, codex: the program, if it is not on PATH under that name. */
    command: z.string().optional(),
    /** codex, anthropic, openai: another server, and the key for it. */
    url: webAddress.optional(),
    key: z.string().optional(),
    /** command: the shell command, and what one call of it costs. */
    run: z.string().optional(),
    cost: money.optional(),
  }).refine(({ type, run }) => type !== "command" || run, { error: 'needs its command: { type: command, run: "…" }.' }),
);

export type RunnerSetting = z.infer<typeof runner>;

export const fallback = shortFor("runner", keys({ runner: runner.optional(), model: z.string().optional() }));

/** The keys with which a tier or a profile says who answers it. */
export const choiceKeys = { runner: runner.optional(), model: z.string().optional(), fallback: fallback.optional() };

export const tier = shortFor("model", keys({ ...choiceKeys, timeout: duration.optional() })).prefault({});

export type Choice = z.infer<typeof tier>;

/** Dollars for a million tokens, by model. */
export const prices = z.record(z.string(), keys({ input: money, output: money, cached: money.optional() }));
