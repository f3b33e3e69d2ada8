import Anthropic from "@anthropic-ai/sdk";
import type { Reply } from "../../../workspace/model.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { costOf, outputLimit } from "../prices.js";
import type { RunnerRequest } from "../runner.js";
import { strictSchema } from "../strict-schema.js";
import type { Completion } from "./completion.js";
import { errorInSuccess, overHttp, readCompletion } from "./http.js";

const ENDINGS: Record<string, Completion["ending"]> = {
  max_tokens: "cut",
  model_context_window_exceeded: "cut",
  refusal: "refused",
};

export function anthropic(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  return overHttp(workspace, request, async (apiKey, signal) => {
    const baseURL = request.runner.url ?? workspace.env.ANTHROPIC_BASE_URL ?? "https://api.anthropic.com";
    const client = new Anthropic({ apiKey, authToken: null, baseURL, maxRetries: 0, timeout: 2 * request.timeoutMs });
    const received = await client.messages.create(
      {
        model: request.model,
        max_tokens: outputLimit(request),
        system: [{ type: "text", text: request.prefix, cache_control: { type: "ephemeral" } }],
        messages: [{ role: "user", content: request.tail }],
        output_config: { format: { type: "json_schema", schema: strictSchema(request.schema) } },
      },
      { signal },
    );
    const { content, usage, stop_reason, error }: Partial<Anthropic.Message> & { error?: unknown } = Object(received);
    if (!Array.isArray(content)) return { ...errorInSuccess(workspace, error, received), cost: 0 };
    const text = content.map((block) => (block.type === "text" ? block.text : "")).join("");
    const [cacheRead, cacheWrite] = [usage?.cache_read_input_tokens ?? 0, usage?.cache_creation_input_tokens ?? 0];
    const tokens = usage && {
      input: usage.input_tokens + cacheRead + cacheWrite,
      output: usage.output_tokens,
      cacheRead,
      cacheWrite,
    };
    const completion = { text, ending: ENDINGS[stop_reason ?? ""] ?? "whole", promptTokens: tokens?.input };
    return {
      ...readCompletion(workspace, request, completion),
      cost: costOf(workspace, request, tokens),
      usage: tokens,
    };
  });
}
