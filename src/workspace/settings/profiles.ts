import { join } from "node:path";
import * as z from "zod";
import { refuse } from "../../system/error.js";
import { listFolder } from "../../system/files/files.js";
import { findProgram } from "../../system/processes/find-program.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { MINUTE } from "../../system/time/duration.js";
import type { Job } from "../state/shapes.js";
import { AUTONOMIES } from "../terms.js";
import type { Workspace } from "../workspace.js";
import { resolvePath } from "../workspace.js";
import { findSubagent, readSkill, subagentFiles } from "./claude-files.js";
import type { FrontMatter } from "./front-matter.js";
import { checkFrontMatter } from "./front-matter.js";
import { readLooseFrontMatter } from "./loose-front-matter.js";
import type { McpServerList } from "./mcp-servers.js";
import { mcpServerList, mcpServerNames, ownersMcpServers, resolveMcpServers } from "./mcp-servers.js";
import { findPrompt } from "./prompts.js";
import type { RunnerSetting } from "./runner-settings.js";
import { choiceKeys } from "./runner-settings.js";
import { duration, flag, fraction, keys, money, shortFor, wholeNumber, wordList } from "./setting-types.js";
import {
  ALL_TOOLS,
  DEFAULT_TOOLS,
  isReadOnly,
  serverInToolNames,
  serverOfTool,
  toolList,
  toolName,
} from "./tool-names.js";

export const DEFAULT_AGENT = "general";
export { isReadOnly, READING_TOOLS } from "./tool-names.js";

const autoMerge = keys({
  on: flag.default(true),
  confidence: fraction.default(0.95),
  files: wholeNumber(1).default(2),
  lines: wholeNumber(1).default(50),
});

const PERMISSION_MODES = ["default", "manual", "acceptEdits", "auto", "dontAsk", "bypassPermissions", "plan"] as const;

/** Front matter gives only text, and Claude Code wants these as numbers and flags. */
function withHookTypes(hooks: Record<string, unknown>): Record<string, unknown> {
  return JSON.parse(JSON.stringify(hooks), (key, value) =>
    /^(timeout:\d+(\.\d+)?|(async|asyncRewake|once):(true|false))$/.test(`${key}:${value}`) ? JSON.parse(value) : value,
  );
}

const pathList = z.preprocess(
  (value) => (typeof value === "string" ? value.split(/,\s+/) : value),
  z.array(z.string()),
);

const hooks = z.union([flag, z.record(z.string(), z.unknown()).transform(withHookTypes)], {
  error: "should be true, false, or hooks by event as in Claude Code's settings.",
});

const profileSchema = keys({
  description: z.string().default(""),
  ...choiceKeys,
  tools: toolList.optional(),
  disallowedTools: toolList.default([]),
  lean: flag.default(false),
  hooks: hooks.default(false),
  mcpServers: mcpServerList.default([]),
  permissionMode: z.enum(PERMISSION_MODES).optional(),
  maxTurns: wholeNumber(1).optional(),
  effort: z.enum(["minimal", "low", "medium", "high", "xhigh", "max"]).optional(),
  read: pathList.default([]),
  write: pathList.default([]),
  include: pathList.default([]),
  budget: money.default(5),
  timeout: duration.default(30 * MINUTE),
  autonomy: z.enum(AUTONOMIES).optional(),
  skills: wordList.default([]),
  sandbox: flag.default(false),
  diagnose: fraction.optional(),
  reviewer: z.string().optional(),
  pullRequest: flag.default(false),
  autoMerge: shortFor("on", autoMerge).optional(),
});

type Keys = z.infer<typeof profileSchema>;

/** `read` and `write` are absolute. */
export type Profile = Keys & {
  name: string;
  tools: string[];
  /** Those of `mcpServers` that it has only because it has every tool of Claude Code's. */
  inherited: string[];
  instructions: string;
  warnings: string[];
  /** The file and line of the first of these keys that it has. */
  placeOf(...keys: string[]): string;
};

/** The profiles in prompts/agents/. */
export function ownProfileNames(workspace: Workspace): string[] {
  const files = listFolder(join(workspace.dir, "prompts", "agents"));
  return [...new Set([DEFAULT_AGENT, ...files.flatMap((file) => /^([\p{L}\p{N}_-]+)\.md$/u.exec(file)?.[1] ?? [])])];
}

/** All that can be named, Claude Code's subagents included. */
export function profileNames(workspace: Workspace): string[] {
  return [...new Set([...ownProfileNames(workspace), ...subagentFiles(workspace).keys()])];
}

/** Keys of subagent files that mean nothing to a job that runs alone, in a worktree, with heartbeat's memory. */
const IGNORED = ["name", "color", "background", "isolation", "memory", "initialPrompt"];

function checkProfile(workspace: Workspace, source: FrontMatter): { value: Keys; warnings: string[] } {
  if (Array.isArray(source.data) || typeof source.data !== "object") return checkFrontMatter(source, profileSchema, {});
  const { description, ...data } = source.data as Record<string, unknown>;
  for (const key of Object.keys(data)) {
    if (IGNORED.includes(key)) delete data[key];
    // It earns a warning, and its variables need not be set.
    else if (!Object.hasOwn(profileSchema.shape, key)) data[key] = "unknown";
  }
  const remarks: string[] = [];
  // Other tools put scripts of their own under this key, which Claude Code never runs.
  if (
    data.hooks instanceof Object &&
    Object.keys(data.hooks).every((event) => /^[a-z]/.test(event) && typeof Object(data.hooks)[event] === "string")
  ) {
    remarks.push(
      `${source.name}:${source.lineOf(["hooks"])}: these hooks name no event of Claude Code's, and do not run.`,
    );
    delete data.hooks;
  }
  // An old form lists each tool with a flag.
  if (
    data.tools instanceof Object &&
    !Array.isArray(data.tools) &&
    Object.values(data.tools).every((on) => on === "true" || on === "false")
  )
    data.tools = Object.keys(data.tools).filter((tool) => Object(data.tools)[tool] === "true");
  const claudes = JSON.stringify([data.tools, data.disallowedTools]).matchAll(/\$\{(CLAUDE_\w+)\}/g);
  const env = { ...Object.fromEntries([...claudes].map(([whole, name]) => [name, whole])), ...workspace.env };
  const { value, warnings } = checkFrontMatter({ ...source, data }, profileSchema, env);
  return {
    value: { ...value, description: typeof description === "string" ? description : "" },
    warnings: [...warnings, ...remarks],
  };
}

/** The owner's servers that can be started. Those that cannot are left out, as Claude Code would go on without them. */
function inheritedServers(workspace: Workspace): string[] {
  return Object.keys(ownersMcpServers(workspace)).filter((name) => {
    try {
      const { command } = resolveMcpServers(workspace, [name])[name] ?? {};
      return !command || findProgram(command, workspace.env.PATH, workspace.dir);
    } catch {
      return false;
    }
  });
}

function toolsOf(
  workspace: Workspace,
  value: Keys,
  isSubagent: boolean,
): Pick<Profile, "tools" | "mcpServers" | "inherited"> {
  const hasAll = value.tools ? value.tools.some((tool) => /^(\*|all|inherit)$/i.test(tool)) : isSubagent;
  const tools = (hasAll ? ALL_TOOLS : (value.tools ?? DEFAULT_TOOLS))
    .filter((tool) => !value.disallowedTools.includes(tool) && !value.disallowedTools.includes(toolName(tool)))
    .filter((tool) => value.permissionMode !== "plan" || isReadOnly([tool]))
    // Only an open editor has this server.
    .filter((tool) => serverOfTool(tool) !== "ide");
  const listed = mcpServerNames(value.mcpServers).map(serverInToolNames);
  const spelled = [...new Set(tools.flatMap((tool) => serverOfTool(tool) ?? []))];
  const known = spelled.length > 0 ? Object.keys(ownersMcpServers(workspace)) : [];
  const isNew = (name: string): boolean => !listed.includes(serverInToolNames(name));
  const inherited = ((hasAll && !value.lean) || spelled.includes("*") ? inheritedServers(workspace) : []).filter(isNew);
  const named = spelled
    .map((server) => known.find((name) => serverInToolNames(name) === server) ?? server)
    .filter((name) => name !== "*" && isNew(name) && !inherited.includes(name));
  return { tools, inherited, mcpServers: [...value.mcpServers, ...named, ...inherited] };
}

export function readProfile(workspace: Workspace, name: string): Profile {
  const own = findPrompt(workspace, `agents/${name}.md`, readLooseFrontMatter);
  const source = own ?? findSubagent(workspace, name);
  if (!source) {
    const remedy = `${didYouMean(name, profileNames(workspace))} Or write prompts/agents/${name}.md.`;
    refuse("settings", `There is no agent "${name}".`, remedy);
  }
  const { value, warnings } = checkProfile(workspace, source);
  const placeOf = (...keys: string[]): string =>
    `${source.name}:${source.lineOf([keys.find((key) => key in Object(source.data)) ?? ""])}`;
  const skills = value.skills.map((skill) => readSkill(workspace, skill, placeOf("skills")));
  const [read = [], write = []] = [value.read, value.write].map((list) =>
    list.map((path) => resolvePath(workspace, path)),
  );
  const plans = value.permissionMode === "plan";
  return {
    ...value,
    ...toolsOf(workspace, value, !own),
    name,
    model:
      value.model === "inherit"
        ? undefined
        : value.model?.replace(/^(haiku|sonnet|opus)$/i, (size) => size.toLowerCase()),
    read: [...read, ...(plans ? write : []), ...skills.flatMap(({ folder }) => folder ?? [])],
    write: plans ? [] : write,
    instructions: [source.body.trim(), ...skills.map(({ text }) => text)].join("\n\n"),
    warnings,
    placeOf,
  };
}

export function serversFor({ mcpServers, inherited }: Profile, runner: RunnerSetting["type"]): McpServerList {
  return runner === "claude" ? mcpServers : mcpServers.filter((entry) => !inherited.some((name) => name === entry));
}

/** The profiles that a model may hand work to: the workspace's own that can be read, and are not another's reviewer. */
export function offeredProfiles(workspace: Workspace): Profile[] {
  const profiles = ownProfileNames(workspace).flatMap((name) => {
    try {
      return readProfile(workspace, name);
    } catch {
      // `check` reports it, and so does any item that names it.
      return [];
    }
  });
  return profiles.filter(({ name }) => !profiles.some(({ reviewer }) => reviewer === name));
}

/** The profile whose model does this job: the item's own, or for a review its reviewer's. */
export function profileForJob(workspace: Workspace, { agent, step }: Job): Profile {
  const own = readProfile(workspace, agent ?? DEFAULT_AGENT);
  return step === "review" ? readProfile(workspace, own.reviewer ?? "") : own;
}
