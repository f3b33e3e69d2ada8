import OpenAI from "openai";
import type { Reply } from "../../../workspace/model.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { costOf, outputLimit, type Tokens } from "../prices.js";
import { wholeReplyIn } from "../reply-text.js";
import type { RunnerRequest } from "../runner.js";
import { strictSchema } from "../strict-schema.js";
import type { Completion } from "./completion.js";
import { errorInSuccess, overHttp, readCompletion } from "./http.js";

/** With what compatible servers add. Any part can be missing. */
interface Body {
  error?: unknown;
  choices?: Choice[];
  usage?: Partial<OpenAI.CompletionUsage> & {
    cost?: unknown;
    is_byok?: boolean;
    cost_details?: { upstream_inference_cost?: unknown };
  };
}

interface Choice {
  error?: unknown;
  finish_reason?: string;
  message?: { content?: string | { type: string; text?: string }[]; refusal?: string; reasoning_content?: string };
}

const ENDINGS: Record<string, Completion["ending"]> = { length: "cut", content_filter: "refused" };

function tokensOf({ usage }: Body): Tokens | undefined {
  if (typeof usage?.prompt_tokens !== "number" || typeof usage.completion_tokens !== "number") return undefined;
  const cacheRead = usage.prompt_tokens_details?.cached_tokens ?? 0;
  return { input: usage.prompt_tokens, output: usage.completion_tokens, cacheRead };
}

/** OpenRouter's. With the owner's own provider key that is only its fee, and the provider bills the rest. */
function reportedCost({ usage }: Body): number | undefined {
  if (typeof usage?.cost !== "number" || usage.cost < 0) return undefined;
  const upstream = usage.is_byok ? usage.cost_details?.upstream_inference_cost : 0;
  return usage.cost + (typeof upstream === "number" ? Math.max(0, upstream) : 0);
}

function textOf({ message }: Choice): string {
  const { content, refusal, reasoning_content: reasoning } = message ?? {};
  const text = Array.isArray(content)
    ? content.map((part) => (part.type === "text" ? part.text : "")).join("")
    : content;
  // LM Studio can hold a thinking model to the schema from its first token, and then files the reply as reasoning.
  return refusal || text || (reasoning && wholeReplyIn(reasoning) ? reasoning : "");
}

/** Chat Completions, because that is what Ollama and the other compatible servers speak. */
export function openai(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  return overHttp(workspace, request, async (apiKey, signal) => {
    const baseURL = request.runner.url ?? workspace.env.OPENAI_BASE_URL ?? "https://api.openai.com/v1";
    const isVendor = /(^|\.)api\.openai\.com$/.test(new URL(baseURL).hostname);
    const client = new OpenAI({ apiKey, baseURL, maxRetries: 0, timeout: 2 * request.timeoutMs });
    const schema = strictSchema(request.schema);
    // A local server holds the model to the schema without showing it, and some servers ignore it.
    const form = isVendor ? "" : `\n\nReply with one JSON object of this schema: ${JSON.stringify(schema)}`;
    const send = (limitField: "max_tokens" | "max_completion_tokens"): Promise<unknown> =>
      client.chat.completions.create(
        {
          model: request.model,
          [limitField]: outputLimit(request),
          messages: [
            { role: "system", content: request.prefix },
            { role: "user", content: request.tail + form },
          ],
          response_format: { type: "json_schema", json_schema: { name: "reply", strict: true, schema } },
        },
        { signal },
      );
    // Ollama and LM Studio know only the older name. OpenAI's models refuse it, behind a proxy too.
    const received = await send(isVendor ? "max_completion_tokens" : "max_tokens").catch((error) => {
      if (isVendor || error.status !== 400 || !/max_completion_tokens/.test(error.message)) throw error;
      return send("max_completion_tokens");
    });

    const body: Body = Object(received);
    const tokens = tokensOf(body);
    const choice = body.choices?.[0];
    const cost = (): number | undefined => reportedCost(body) ?? costOf(workspace, request, tokens);
    if (!choice || body.error || choice.error || choice.finish_reason === "error") {
      const error = body.error ?? choice?.error ?? (choice && { code: 502, message: "The provider broke off." });
      const paid = choice || tokens ? cost() : (reportedCost(body) ?? 0);
      return { ...errorInSuccess(workspace, error, received), cost: paid, usage: tokens };
    }
    const ending = choice.message?.refusal ? "refused" : (ENDINGS[choice.finish_reason ?? ""] ?? "whole");
    const completion = { text: textOf(choice), ending, promptTokens: tokens?.input };
    return { ...readCompletion(workspace, request, completion, form), cost: cost(), usage: tokens };
  });
}
