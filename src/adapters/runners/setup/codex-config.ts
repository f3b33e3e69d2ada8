import { join, relative } from "node:path";
import { parse } from "smol-toml";
import * as z from "zod";
import { refuse } from "../../../system/error.js";
import { oneLine, shellQuote } from "../../../system/text/text.js";
import { homeOf, realPath } from "../../../workspace/control-paths.js";
import { foldersOfCheckout, type McpServer, mcpServerNames } from "../../../workspace/settings/mcp-servers.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";
import type { RunnerRequest } from "../runner.js";
import { filesBelow, settingsFolders, skillsIn, textOf } from "./instructions.js";
import { pinned, serversOf, toolsOfServer } from "./servers.js";

const words = z.record(z.string(), z.string()).default({});
const list = z.array(z.string());
const access = { env_http_headers: words, bearer_token_env_var: z.string().optional() };
const providerSchema = z.object({ ...access, base_url: z.string().optional(), env_key: z.string().optional() });
const serverSchema = z.looseObject({
  ...access,
  env_vars: z.array(z.unknown()).default([]),
  disabled_tools: list.default([]),
  enabled_tools: list.optional(),
});
const configSchema = z.object({
  model_provider: z.string().default("openai"),
  openai_base_url: z.string().optional(),
  model_providers: z.record(z.string(), providerSchema).default({}),
  mcp_servers: z.record(z.string(), serverSchema).default({}),
});

function readConfig(folder: string): z.infer<typeof configSchema> {
  const path = join(folder, "config.toml");
  try {
    return configSchema.parse(parse(textOf(path)));
  } catch {
    return refuse("settings", `${path} cannot be read as Codex's configuration.`, "Mend it.");
  }
}

function ownConfig(workspace: Workspace): z.infer<typeof configSchema> {
  return readConfig(workspace.env.CODEX_HOME || join(homeOf(workspace), ".codex"));
}

export function codexServerNames(workspace: Workspace, repoDir: string): string[] {
  const projects = settingsFolders(workspace, repoDir).map((folder) => readConfig(join(folder, ".codex")));
  return [ownConfig(workspace), ...projects].flatMap(({ mcp_servers }) => Object.keys(mcp_servers));
}

function variables(workspace: Workspace, names: unknown[]): Environment {
  return Object.fromEntries(Object.entries(workspace.env).filter(([name]) => names.includes(name)));
}

/** The provider that the owner chose in config.toml, unless it is OpenAI itself, and the variables that it names. */
export function codexProvider(workspace: Workspace) {
  const { model_provider: name, model_providers, openai_base_url } = ownConfig(workspace);
  if (name === "openai" && !openai_base_url) return undefined;
  const { base_url = openai_base_url, env_key, env_http_headers = {} } = model_providers[name] ?? {};
  const cloud = Object.keys(workspace.env).filter((key) => name.includes("bedrock") && key.startsWith("AWS_"));
  const env = variables(workspace, [env_key, ...Object.values(env_http_headers), ...cloud]);
  return { name, url: base_url, keyName: env_key, env };
}

/**
 * Codex reads a project's rules only from the folder that it works in, and only if it trusts all of its .codex/. So the
 * worktree is trusted just where the owner has such rules, and the worktree's copy is the owner's.
 */
export function trustOf({ setup, cwd }: RunnerRequest): Record<string, { trust_level: string }> {
  const repoDir = setup.lean ? undefined : setup.repoDir && realPath(setup.repoDir);
  const folders = repoDir ? foldersOfCheckout(repoDir) : [];
  const inTree = (folder: string): string => join(cwd, relative(repoDir ?? folder, folder));
  const contents = (folder: string): string =>
    JSON.stringify(filesBelow(join(folder, ".codex")).map((name) => [name, textOf(join(folder, ".codex", name))]));
  const hasRules = folders.some((folder) => filesBelow(join(folder, ".codex/rules")).length > 0);
  const differing = hasRules && folders.find((folder) => contents(folder) !== contents(inTree(folder)));
  if (differing) {
    const problem = `Codex cannot be given the rules in ${differing}/.codex, since the agent's branch has other files there.`;
    refuse("settings", problem, "Commit that folder, or undo the branch's change to it.");
  }
  const trust_level = hasRules ? "trusted" : "untrusted";
  return Object.fromEntries([cwd, ...foldersOfCheckout(cwd)].map((folder) => [folder, { trust_level }]));
}

/** Codex finds the owner's personal skills itself. These are the checkout's. */
export function skillList(workspace: Workspace, repoDir: string): string {
  const lines = [...skillsIn(workspace, repoDir)].map(([name, folder]) => {
    const path = join(folder, "SKILL.md");
    const about = /^description:[ >|-]*(.*(?:\n[ \t]+.*)*)/m.exec(textOf(path))?.[1] ?? "";
    return `- ${name} (${path}): ${oneLine(about, 500)}`;
  });
  return lines.length > 0
    ? `\n\n# Skills\n\nWhen one fits the task, read its file and follow it.\n\n${lines.join("\n")}`
    : "";
}

type Write = (name: string, content: string) => string;

/** A definition may hold secrets, which go in a file or the environment, since arguments show in ps. */
function translated(server: McpServer, index: number, write: Write, env: Environment): object {
  if (server.command) {
    const exports = Object.entries(Object(server.env)).map(
      ([name, value]) => `export ${shellQuote(`${name}=${value}`)}\n`,
    );
    const script = `${exports.join("")}exec ${[server.command, ...(server.args ?? [])].map(shellQuote).join(" ")}\n`;
    return { command: "/bin/sh", args: [write(`server-${index}.sh`, script)] };
  }
  const headers = Object.entries(Object(server.headers ?? server.http_headers)).map(([header, value], place) => {
    env[`MCP_TOKEN_${index}_${place}`] = String(value);
    return [header, `MCP_TOKEN_${index}_${place}`];
  });
  return { url: server.url, env_http_headers: Object.fromEntries(headers) };
}

/** The `mcp_servers` table: those that the call names are on, and all others off. Adds what they need to `env`. */
export function codexServers(workspace: Workspace, { setup, tools }: RunnerRequest, write: Write, env: Environment) {
  const repoDir = setup.repoDir ?? workspace.dir;
  const own = ownConfig(workspace).mcp_servers;
  const projects = settingsFolders(workspace, repoDir).map((folder) => readConfig(join(folder, ".codex")).mcp_servers);
  const project: typeof own = Object.assign({}, ...projects);
  const table: Record<string, object> = {};
  // An entry needs a command or a url even when it is off.
  for (const [name, { url }] of Object.entries(project))
    table[name] = { enabled: false, ...(url ? { url } : { command: "false" }) };
  for (const name of Object.keys(own)) table[name] = { enabled: false };
  for (const [index, name] of mcpServerNames(setup.mcpServers).entries()) {
    const denied = toolsOfServer(setup.disallowedTools, name);
    if (denied.includes("*")) continue;
    const known = setup.mcpServers.includes(name) ? (project[name] ?? own[name]) : undefined;
    const named = toolsOfServer(tools, name);
    const allowed = named.length > 0 && !named.includes("*") ? named : known?.enabled_tools;
    const use = {
      enabled: true,
      required: true,
      default_tools_approval_mode: "approve",
      disabled_tools: [...denied, ...(known?.disabled_tools ?? [])],
      enabled_tools: allowed?.filter((tool) => known?.enabled_tools?.includes(tool) ?? true),
    };
    if (known) {
      const needed = [known.bearer_token_env_var, ...known.env_vars, ...Object.values(known.env_http_headers)];
      Object.assign(env, variables(workspace, needed));
    }
    if (known && known === own[name]) {
      table[name] = use;
      continue;
    }
    const entries = setup.mcpServers.filter((entry) => mcpServerNames([entry]).includes(name));
    const server = known ? pinned(known, [repoDir]) : serversOf(workspace, entries, repoDir)[name];
    const passed = known?.url ? { bearer_token_env_var: known.bearer_token_env_var } : { env_vars: known?.env_vars };
    // Codex would merge two definitions of one name.
    table[name in table ? `${name}_` : name] = { ...translated(server ?? {}, index, write, env), ...passed, ...use };
  }
  return table;
}

/** One value on one line. A JSON string, number or boolean is also one in TOML. */
export function toml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(toml).join(",")}]`;
  if (typeof value !== "object" || !value) return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, entry]) => entry !== undefined);
  return `{${entries.map(([key, entry]) => `${JSON.stringify(key)}=${toml(entry)}`).join(",")}}`;
}
