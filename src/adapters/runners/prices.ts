import { calcPrice } from "@pydantic/genai-prices";
import { raiseAlert } from "../../workspace/alerts/alerts.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { RunnerRequest } from "./runner.js";

/** `input` includes what was read from the cache and written to it. */
export interface Tokens {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

function priceOf(
  { model, settings, runner }: RunnerRequest,
  { input, output, cacheRead = 0, cacheWrite = 0 }: Tokens,
): number | undefined {
  const own = Object.hasOwn(settings.prices, model) ? settings.prices[model] : undefined;
  if (own) return ((input - cacheRead) * own.input + cacheRead * (own.cached ?? own.input) + output * own.output) / 1e6;
  const usage = {
    input_tokens: input,
    output_tokens: output,
    cache_read_tokens: cacheRead,
    cache_write_tokens: cacheWrite,
  };
  const vendor = model.startsWith("claude") ? "anthropic" : "openai";
  return calcPrice(usage, model, { providerId: runner.url?.includes("openrouter.ai/") ? "openrouter" : vendor })
    ?.total_price;
}

/** What a call cost. With no price it is undefined, so that it counts at its reservation, and the owner is told. */
export function costOf(workspace: Workspace, request: RunnerRequest, tokens: Tokens | undefined): number | undefined {
  const cost = priceOf(request, tokens ?? { input: 0, output: 0 });
  if (cost === undefined) {
    const remedy = `Give it in dollars for a million tokens, 0 for a local model: prices: { "${request.model}": { input: 0, output: 0 } }`;
    const text = `The price of ${request.model} is not known, so each call counts at all that was reserved for it. ${remedy}`;
    raiseAlert(workspace, `price/${request.model}`, { kind: "alert", text });
  }
  return tokens || priceOf(request, { input: 1000, output: 1000 }) === 0 ? cost : undefined;
}

/** The longest reply that the call's cap pays for, within what a decision can need. */
export function outputLimit(request: RunnerRequest): number {
  const perToken = (priceOf(request, { input: 0, output: 1000 }) ?? 0) / 1000;
  return Math.max(1000, Math.min(16_000, perToken > 0 ? Math.floor(request.cap / perToken) : Infinity));
}
