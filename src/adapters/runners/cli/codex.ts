import * as z from "zod";
import { jsonLines } from "../../../system/text/json-lines.js";
import { oneLine } from "../../../system/text/text.js";
import type { Reply } from "../../../workspace/model.js";
import { isReadOnly } from "../../../workspace/settings/profiles.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";
import { classifyError, unreported } from "../failure.js";
import { costOf } from "../prices.js";
import { replyIn } from "../reply-text.js";
import type { RunnerRequest } from "../runner.js";
import { codexProvider, codexServers, skillList, toml, trustOf } from "../setup/codex-config.js";
import { instructionsIn } from "../setup/instructions.js";
import { strictSchema } from "../strict-schema.js";
import { agentEnvironment } from "./environment.js";
import { costOfThisRun, promptOf, runCli } from "./run-cli.js";
import { withFiles } from "./scratch-files.js";

const eventSchema = z.object({
  type: z.string(),
  thread_id: z.string().optional(),
  item: z.object({ type: z.string(), text: z.string().optional() }).optional(),
  error: z.object({ message: z.string() }).optional(),
  usage: z
    .object({ input_tokens: z.number(), output_tokens: z.number(), cached_input_tokens: z.number().default(0) })
    .optional(),
});

const NO_LOGIN = /not (logged|signed) in|codex login/i;

/** Settings by their key in config.toml. They go over the owner's, which is read for its provider and its login. */
function configOf(
  { runner, tools, sandbox, setup }: RunnerRequest,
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
    "skills.include_instructions": !setup.lean && !setup.disallowedTools.includes("Skill"),
    "features.hooks": setup.hooks === true,
    ...(!setup.hooks && { notify: [] }),
    ...(setup.lean && { developer_instructions: "", "sandbox_workspace_write.writable_roots": [] }),
    ...(setup.effort && { model_reasoning_effort: setup.effort === "max" ? "xhigh" : setup.effort }),
    "sandbox_workspace_write.network_access": !sandbox,
    "features.shell_tool": tools.length > 0 && !setup.disallowedTools.includes("Bash"),
    ...Object.fromEntries(
      ["apps", "plugins", "multi_agent", "unbounded_connection_retries"].map((name) => [`features.${name}`, false]),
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
  const { runner, setup, resume } = request;
  const { lean, repoDir = workspace.dir } = setup;
  const provider = runner.url ? undefined : codexProvider(workspace);
  const env = { ...provider?.env, ...agentEnvironment(workspace, request.settings) };
  const key = runner.key ?? env.CODEX_API_KEY ?? env.OPENAI_API_KEY;
  if (key) env.CODEX_API_KEY = key;
  if (provider?.keyName && !env[provider.keyName])
    return { state: "logged-out", cost: 0, cause: `Codex's provider ${provider.name} needs ${provider.keyName}` };
  const prefix = request.prefix + (lean ? "" : instructionsIn(workspace, repoDir) + skillList(workspace, repoDir));
  const run = await withFiles(workspace, { prefix, schema: strictSchema(request.schema) }, (files) => {
    const config = {
      ...configOf(request, files.prefix, env),
      projects: trustOf(request),
      mcp_servers: codexServers(workspace, request, files.write, env),
    };
    const onlyReads = isReadOnly(request.tools);
    return runCli(workspace, request, {
      command: [
        runner.command ?? "codex",
        ...["exec", "--json", "--skip-git-repo-check", "--model", request.model, "--output-schema", files.schema],
        ...(lean ? ["--ignore-rules"] : []),
        ...(request.tier === "work" ? [] : ["--ephemeral"]),
        ...["--sandbox", onlyReads ? "read-only" : "workspace-write"],
        ...(onlyReads ? [] : request.writable.flatMap((folder) => ["--add-dir", folder])),
        ...Object.entries(config).flatMap(([name, value]) => ["-c", `${name}=${toml(value)}`]),
        ...(resume ? ["resume", resume.id] : []),
        "-",
      ],
      env,
      input: promptOf(request),
    });
  });

  // An "error" event may only say that it is reconnecting. The turn's own end decides.
  const events = jsonLines(run.stdout).flatMap((line) => eventSchema.safeParse(line).data ?? []);
  if (
    run.ending.state === "exited" &&
    run.ending.code !== 0 &&
    events.every(({ type }) => /^(error|thread)/.test(type))
  ) {
    if (resume) return codex(workspace, { ...request, resume: undefined });
    // No turn began, so nothing was asked of the model.
    const said = run.stderr.replace(/^warning:.*\n/gim, "").trim() || run.stdout;
    return {
      ...(NO_LOGIN.test(said) ? { state: "logged-out", cause: oneLine(said, 300) } : unreported(run, request)),
      cost: 0,
    };
  }
  const id = events.find(({ thread_id }) => thread_id)?.thread_id;
  const session = id ? { id, spent: resume?.spent ?? 0 } : resume;
  const end = events.findLast(({ type }) => type === "turn.completed" || type === "turn.failed");
  if (!end || run.ending.state === "stopped") return { ...unreported(run, request), session };
  if (end.error) {
    const { message } = end.error;
    // A failed turn reports no tokens. It is free only if the model never answered.
    const answered = events.some(({ item }) => item && item.type !== "error");
    return {
      ...classifyError(workspace, message, Number(/status:? (\d{3})/.exec(message)?.[1])),
      cost: answered ? undefined : 0,
      session,
    };
  }
  const { usage } = end;
  const tokens = usage && {
    input: usage.input_tokens,
    output: usage.output_tokens,
    cacheRead: usage.cached_input_tokens,
  };
  const said = events.findLast(({ item }) => item?.type === "agent_message")?.item?.text ?? "";
  return { ...replyIn(said), cost: costOfThisRun(request, costOf(workspace, request, tokens)), usage };
}
