import { randomUUID } from "node:crypto";
import { symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod";
import { listFolder } from "../../../system/files/files.js";
import { jsonLines } from "../../../system/text/json-lines.js";
import { dollars, oneLine } from "../../../system/text/text.js";
import { realPath } from "../../../workspace/control-paths.js";
import type { Reply } from "../../../workspace/model.js";
import { claudeFolder } from "../../../workspace/settings/mcp-servers.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { classifyError, unreported } from "../failure.js";
import type { RunnerRequest } from "../runner.js";
import { claudeSettings, holdsAny, loginSettings } from "../setup/claude-settings.js";
import { instructionsIn, skillsIn, textOf } from "../setup/instructions.js";
import { serversOf, toolPrefix, toolsOfServer } from "../setup/servers.js";
import { claudeEnvironment } from "./environment.js";
import { costOfThisRun, promptOf, runCli } from "./run-cli.js";
import type { ScratchFiles } from "./scratch-files.js";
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

const startSchema = z.object({
  subtype: z.literal("init"),
  mcp_servers: z.array(z.object({ name: z.string(), status: z.string() })),
});

const ENVIRONMENT = {
  CLAUDE_CODE_DISABLE_AUTO_MEMORY: "1",
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  // The default retries for minutes. Heartbeat waits on disk instead, where waiting holds no slot.
  CLAUDE_CODE_MAX_RETRIES: "2",
};

// Otherwise an @path in a finding sends that file to the model. But it also hides the list of skills.
const LEAN_ENVIRONMENT = { CLAUDE_CODE_DISABLE_ATTACHMENTS: "1", CLAUDE_CODE_DISABLE_CLAUDE_MDS: "1" };

/** So with skills, an @ that could start a path is written as JSON's escape. One within an address stays. */
function withoutMentions(prompt: string): string {
  return prompt.replace(/(?<!\w)@/g, "\\u0040");
}

function toolFlags({ tools: listed, readable, writable, setup }: RunnerRequest, servers: string[]): string[] {
  const skill = setup.lean || setup.disallowedTools.includes("Skill") || listed.some((tool) => /^Skill\b/.test(tool));
  const whole = servers.filter((name) => toolsOfServer(listed, name).length === 0).map(toolPrefix);
  const tools = [...listed, ...(skill ? [] : ["Skill"]), ...whole];
  if (tools.length === 0) return ["--tools", ""];
  const names = new Set(tools.filter((tool) => !tool.startsWith("mcp__")).map((tool) => tool.replace(/\(.*/, "")));
  // File tools are left to the permission mode, which keeps them inside the tree. Allowing them would lift that.
  const allowed = tools.filter((tool) => !/^(Read|Edit|Write|MultiEdit|NotebookEdit|Glob|Grep)$/.test(tool));
  return [
    ...["--tools", [...names].join(","), "--permission-mode", "acceptEdits", "--permission-prompts", "none"],
    ...(allowed.length > 0 ? ["--allowedTools", ...allowed] : []),
    ...(setup.disallowedTools.length > 0 ? ["--disallowedTools", ...setup.disallowedTools] : []),
    ...[...readable.filter((folder) => !holdsAny(folder, writable)), ...writable].flatMap((folder) => [
      "--add-dir",
      folder,
    ]),
  ];
}

/** A plugin's skill answers to its short name only if its front matter states one. */
function withName(skill: string, name: string): string {
  const [, matter = "", body = skill] = /^---\r?\n(.*?)^---[ \t]*\r?$(.*)/ms.exec(skill) ?? [];
  return /^name:/m.test(matter) ? skill : `---\nname: ${JSON.stringify(name)}\n${matter}---\n${body}`;
}

/** The checkout's skills go in as a plugin, the one way that does not also load the worktree's settings. */
function skillFlags(skills: Map<string, string>, files: ScratchFiles): string[] {
  if (skills.size === 0) return [];
  files.write("project/.claude-plugin/plugin.json", JSON.stringify({ name: "project" }));
  for (const [name, folder] of skills) {
    const copy = files.write(`project/skills/${name}/SKILL.md`, withName(textOf(join(folder, "SKILL.md")), name));
    for (const entry of listFolder(folder).filter((file) => file !== "SKILL.md"))
      symlinkSync(join(folder, entry), join(dirname(copy), entry));
  }
  return ["--plugin-dir", join(files.folder, "project")];
}

function setupFlags(workspace: Workspace, request: RunnerRequest, files: ScratchFiles): string[] {
  const { lean, repoDir = workspace.dir, mcpServers, maxTurns, effort } = request.setup;
  const servers = serversOf(workspace, mcpServers, repoDir);
  const skills = lean ? new Map<string, string>() : skillsIn(workspace, repoDir);
  const skillFolders = [join(claudeFolder(workspace), "skills"), join(files.folder, "project"), ...skills.values()];
  const settings = claudeSettings(workspace, request, lean ? [] : [...skillFolders, ...skillFolders.map(realPath)]);
  return [
    // Without these the CLI sends some 50 KB of its own with every call, and obeys the worktree's settings.
    ...["--setting-sources", ...(lean ? ["", "--disable-slash-commands"] : ["user"]), "--strict-mcp-config"],
    ...["--settings", files.write("settings.json", JSON.stringify(settings))],
    ...(mcpServers.length > 0
      ? ["--mcp-config", files.write("mcp.json", JSON.stringify({ mcpServers: servers }))]
      : []),
    ...skillFlags(skills, files),
    ...(maxTurns ? ["--max-turns", String(maxTurns)] : []),
    ...(effort ? ["--effort", effort === "minimal" ? "low" : effort] : []),
    ...toolFlags(request, Object.keys(servers)),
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
  if (result.subtype === "error_max_turns") {
    return { state: "failed", capped: true, cause: `The call reached its maxTurns of ${request.setup.maxTurns}` };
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
  const { lean, repoDir = workspace.dir } = request.setup;
  const { resume } = request;
  const id = resume?.id ?? randomUUID();
  const session = request.tier === "work" ? [resume ? "--resume" : "--session-id", id] : ["--no-session-persistence"];
  const prefix = request.prefix + (lean ? "" : instructionsIn(workspace, repoDir));
  const env = claudeEnvironment(workspace, request.settings, loginSettings(workspace).env);
  const run = await withFiles(workspace, { ...request, prefix }, (files) =>
    runCli(workspace, request, {
      command: [
        request.runner.command ?? "claude",
        ...["-p", "--model", request.model, "--output-format", "stream-json", "--verbose", ...session],
        ...["--system-prompt-file", files.prefix, "--json-schema", JSON.stringify(request.schema)],
        ...["--max-budget-usd", String(request.cap), ...setupFlags(workspace, request, files)],
      ],
      env: { ...ENVIRONMENT, ...(lean && LEAN_ENVIRONMENT), ...env },
      input: lean ? promptOf(request) : withoutMentions(promptOf(request)),
    }),
  );

  const lines = jsonLines(run.stdout);
  // The session is gone, or was another account's.
  if (resume && run.ending.state === "exited" && lines.every(({ type }) => type === "result"))
    return claude(workspace, { ...request, resume: undefined });
  const result = resultSchema.safeParse(lines.findLast(({ type }) => type === "result")).data;
  const spent = result?.total_cost_usd || (resume?.spent ?? 0);
  if (!result || (run.ending.state === "timed-out" && result.structured_output === undefined))
    return { ...unreported(run, request), session: { id, spent } };
  const answer = result.subtype === "error_max_budget_usd" && (result.structured_output ?? lastAnswer(lines));
  if (answer) Object.assign(result, { subtype: "success", is_error: false, structured_output: answer });
  const reply: Reply = run.ending.state === "stopped" ? { state: "stopped" } : replyOf(workspace, result, request);
  const servers = lines.flatMap((line) => startSchema.safeParse(line).data?.mcp_servers ?? []);
  const absent = servers.filter(({ status }) => status === "failed" || status === "needs-auth");
  if (reply.state === "answered")
    reply.denied?.unshift(...absent.map(({ name, status }) => `MCP server ${name} (${status})`));
  return {
    ...reply,
    cost: costOfThisRun(request, result.total_cost_usd),
    usage: result.modelUsage,
    session: { id, spent },
  };
}
