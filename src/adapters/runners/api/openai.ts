import OpenAI from "openai";
import type { Reply } from "../../../workspace/model.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { costOf, outputLimit } from "../prices.js";
import { replyIn } from "../reply-text.js";
import type { RunnerRequest } from "../runner.js";
import { strictSchema } from "../strict-schema.js";
import { overHttp } from "./http.js";

/** Chat Completions, because that is what Ollama and the other compatible servers speak. */
export function openai(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  return overHttp(workspace, request, async (apiKey, signal) => {
    const baseURL = request.runner.url ?? workspace.env.OPENAI_BASE_URL ?? "https://api.openai.com/v1";
    const client = new OpenAI({ apiKey, baseURL, maxRetries: 0, timeout: 2 * request.timeoutMs });
    const { choices, usage } = await client.chat.completions.create(
      {
        model: request.model,
        max_completion_tokens: outputLimit(request),
        messages: [
          { role: "system", content: request.prefix },
          { role: "user", content: request.tail },
        ],
        response_format: {
          type: "json_schema",
          json_schema: { name: "reply", strict: true, schema: strictSchema(request.schema) },
        },
      },
      { signal },
    );
    const text = choices[0]?.message.content ?? "";
    request.transcript.note(text);
    const tokens = usage && {
      input: usage.prompt_tokens,
      output: usage.completion_tokens,
      cacheRead: usage.prompt_tokens_details?.cached_tokens ?? 0,
    };
    return { ...replyIn(text), cost: costOf(workspace, request, tokens), usage: tokens };
  });
}
