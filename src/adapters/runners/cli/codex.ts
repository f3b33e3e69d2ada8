import * as z from "zod";
import { jsonLines } from "../../../system/text/json-lines.js";
import type { Reply } from "../../../workspace/model.js";
import { isReadOnly } from "../../../workspace/settings/profiles.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";
import { classifyError, unreported } from "../failure.js";
import { costOf } from "../prices.js";
import { replyIn } from "../reply-text.js";
import type { RunnerRequest } from "../runner.js";
import { strictSchema } from "../strict-schema.js";
import { agentEnvironment } from "./environment.js";
import { runCli } from "./run-cli.js";
import { withFiles } from "./scratch-files.js";

const eventSchema = z.object({
  type: z.string(),
  item: z.object({ type: z.string(), text: z.string().optional() }).optional(),
  error: z.object({ message: z.string() }).optional(),
  usage: z
    .object({ input_tokens: z.number(), output_tokens: z.number(), cached_input_tokens: z.number().default(0) })
    .optional(),
});

const LEAN = ["--json", "--ephemeral", "--skip-git-repo-check", "--ignore-user-config", "--ignore-rules"];

/** Settings by their key in config.toml. A JSON string, number or boolean is also one in TOML. */
function configOf(
  { runner, tools, sandbox }: RunnerRequest,
  prefixFile: string,
  env: Environment,
): Record<string, unknown> {
  const provider = "model_providers.heartbeat";
  return {
    model_instructions_file: prefixFile,
    approval_policy: "never",
    project_doc_max_bytes: 0,
    web_search: tools.includes("WebSearch") ? "live" : "disabled",
    "analytics.enabled": false,
    "agents.enabled": false,
    "skills.include_instructions": false,
    "sandbox_workspace_write.network_access": !sandbox,
    "features.shell_tool": tools.length > 0,
    ...Object.fromEntries(
      ["apps", "plugins", "hooks", "multi_agent", "unbounded_connection_retries"].map((name) => [
        `features.${name}`,
        false,
      ]),
    ),
    ...(runner.url && {
      model_provider: "heartbeat",
      [`${provider}.name`]: "heartbeat",
      [`${provider}.base_url`]: runner.url,
      [`${provider}.request_max_retries`]: 1,
      [`${provider}.stream_max_retries`]: 0,
      ...(env.CODEX_API_KEY && { [`${provider}.env_key`]: "CODEX_API_KEY" }),
    }),
  };
}

export async function codex(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  const env = agentEnvironment(workspace, request.settings);
  const key = request.runner.key ?? env.CODEX_API_KEY ?? env.OPENAI_API_KEY;
  if (key) env.CODEX_API_KEY = key;
  const run = await withFiles(workspace, { prefix: request.prefix, schema: strictSchema(request.schema) }, (files) =>
    runCli(workspace, request, {
      command: [
        request.runner.command ?? "codex",
        ...["exec", ...LEAN, "--model", request.model, "--output-schema", files.schema],
        ...["--sandbox", isReadOnly(request.tools) ? "read-only" : "workspace-write"],
        ...Object.entries(configOf(request, files.prefix, env)).flatMap(([name, value]) => [
          "-c",
          `${name}=${JSON.stringify(value)}`,
        ]),
        "-",
      ],
      env,
      input: request.tail,
    }),
  );

  // An "error" event may only say that it is reconnecting. The turn's own end decides.
  const events = jsonLines(run.stdout).flatMap((line) => eventSchema.safeParse(line).data ?? []);
  const end = events.findLast(({ type }) => type === "turn.completed" || type === "turn.failed");
  if (!end || run.ending.state === "stopped") return unreported(run, request);
  if (end.error) {
    const { message } = end.error;
    // A failed turn reports no tokens. It is free only if the model never answered.
    const answered = events.some(({ item }) => item && item.type !== "error");
    return {
      ...classifyError(workspace, message, Number(/status:? (\d{3})/.exec(message)?.[1])),
      cost: answered ? undefined : 0,
    };
  }
  const { usage } = end;
  const tokens = usage && {
    input: usage.input_tokens,
    output: usage.output_tokens,
    cacheRead: usage.cached_input_tokens,
  };
  const said = events.findLast(({ item }) => item?.type === "agent_message")?.item?.text ?? "";
  return { ...replyIn(said), cost: costOf(workspace, request, tokens), usage };
}
