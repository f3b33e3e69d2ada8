import * as z from "zod";
import { jsonLines } from "../../../system/text/json-lines.js";
import { dollars, oneLine } from "../../../system/text/text.js";
import type { Reply } from "../../../workspace/model.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { classifyError, unreported } from "../failure.js";
import type { RunnerRequest } from "../runner.js";
import { agentEnvironment } from "./environment.js";
import { runCli } from "./run-cli.js";
import { withFiles } from "./scratch-files.js";

const resultSchema = z.object({
  type: z.literal("result"),
  subtype: z.string(),
  is_error: z.boolean(),
  result: z.string().nullish(),
  errors: z.array(z.string()).nullish(),
  api_error_status: z.number().nullish(),
  structured_output: z.unknown().optional(),
  total_cost_usd: z.number().nonnegative().optional(),
  modelUsage: z.unknown().optional(),
  permission_denials: z
    .array(z.object({ tool_name: z.string(), tool_input: z.record(z.string(), z.unknown()) }))
    .default([]),
});

// Without these the CLI sends some 50 KB of its own with every call, and runs the repository's hooks.
const LEAN = ["--strict-mcp-config", "--setting-sources", "", "--disable-slash-commands", "--no-session-persistence"];

const ENVIRONMENT = {
  // Otherwise an @path in a finding sends that file to the model.
  CLAUDE_CODE_DISABLE_ATTACHMENTS: "1",
  CLAUDE_CODE_DISABLE_AUTO_MEMORY: "1",
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  // The default retries for minutes. Heartbeat waits on disk instead, where waiting holds no slot.
  CLAUDE_CODE_MAX_RETRIES: "2",
};

const SANDBOX = { enabled: true, failIfUnavailable: true, allowUnsandboxedCommands: false };

function toolFlags({ tools, readable, sandbox }: RunnerRequest): string[] {
  const names = new Set(tools.map((tool) => tool.replace(/\(.*/, "")));
  if (names.size === 0) return ["--tools", ""];
  // File tools are left to the permission mode, which keeps them inside the tree. Allowing them would lift that.
  const allowed = tools.filter((tool) => !/^(Read|Edit|Write|MultiEdit|NotebookEdit|Glob|Grep)$/.test(tool));
  const permissions = { deny: readable.map((folder) => `Edit(/${folder}/**)`) };
  return [
    ...["--tools", [...names].join(","), "--permission-mode", "acceptEdits", "--permission-prompts", "none"],
    ...(allowed.length > 0 ? ["--allowedTools", ...allowed] : []),
    ...readable.flatMap((folder) => ["--add-dir", folder]),
    ...["--settings", JSON.stringify({ permissions, sandbox: sandbox ? SANDBOX : undefined })],
  ];
}

const answerSchema = z.object({
  type: z.literal("assistant"),
  parent_tool_use_id: z.null().optional(),
  message: z.object({ content: z.array(z.object({ name: z.string().optional(), input: z.unknown().optional() })) }),
});

/** The cap is checked after each response, so the one that crosses it may be the whole answer. It has been paid for. */
function lastAnswer(lines: unknown[]): unknown {
  const blocks = lines.flatMap((line) => answerSchema.safeParse(line).data?.message.content ?? []);
  return blocks.findLast(({ name }) => name === "StructuredOutput")?.input;
}

function replyOf(workspace: Workspace, result: z.infer<typeof resultSchema>, request: RunnerRequest): Reply {
  if (result.subtype === "error_max_budget_usd") {
    return { state: "failed", capped: true, cause: `The call reached its cap of ${dollars(request.cap)}` };
  }
  // An API error comes with the subtype "success", so only is_error tells.
  if (result.is_error) {
    const text = result.result || result.errors?.join(" ") || result.subtype;
    return classifyError(workspace, text, result.api_error_status ?? undefined);
  }
  if (result.structured_output === undefined) {
    return { state: "failed", cause: `The model gave no reply in the agreed form: ${oneLine(result.result ?? "")}` };
  }
  const denied = result.permission_denials.map(({ tool_name, tool_input }) =>
    oneLine(`${tool_name} ${tool_input.file_path ?? tool_input.command ?? ""}`, 100),
  );
  return { state: "answered", data: result.structured_output, denied };
}

export async function claude(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  const run = await withFiles(workspace, request, (files) =>
    runCli(workspace, request, {
      command: [
        request.runner.command ?? "claude",
        ...["-p", "--model", request.model, "--output-format", "stream-json", "--verbose", ...LEAN],
        ...["--system-prompt-file", files.prefix, "--json-schema", JSON.stringify(request.schema)],
        ...["--max-budget-usd", String(request.cap), ...toolFlags(request)],
      ],
      env: { ...ENVIRONMENT, ...agentEnvironment(workspace, request.settings) },
      input: request.tail,
    }),
  );

  const lines = jsonLines(run.stdout);
  const result = resultSchema.safeParse(lines.findLast(({ type }) => type === "result")).data;
  if (!result) return unreported(run, request);
  const answer = result.subtype === "error_max_budget_usd" && (result.structured_output ?? lastAnswer(lines));
  if (answer) Object.assign(result, { subtype: "success", is_error: false, structured_output: answer });
  const reply: Reply = run.ending.state === "stopped" ? { state: "stopped" } : replyOf(workspace, result, request);
  return { ...reply, cost: result.total_cost_usd, usage: result.modelUsage };
}
