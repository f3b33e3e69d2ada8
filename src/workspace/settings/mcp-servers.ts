import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod";
import { refuse } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { decodeText } from "../../system/text/encoding.js";
import { homeOf, realPath } from "../control-paths.js";
import type { Environment, Workspace } from "../workspace.js";
import { wordList } from "./setting-types.js";

const definition = z
  .looseObject({ command: z.string().optional(), args: z.array(z.string()).optional(), url: z.string().optional() })
  .refine(({ command, url }) => command || url, { error: "needs a command or a url." });

/** A server as .mcp.json defines it: `command`, `args` and `env`, or `type`, `url` and `headers`. */
export type McpServer = z.infer<typeof definition>;

/** Each entry names a server that the owner has set up, or defines servers by name. */
export type McpServerList = (string | Record<string, McpServer>)[];

export const mcpServerList: z.ZodType<McpServerList> = z.preprocess(
  (value) => (typeof value === "string" ? wordList.parse(value) : [value].flat()),
  z.array(
    z.union([z.string(), z.record(z.string(), definition)], {
      error: "should name a server, or define one with a command or a url.",
    }),
  ),
);

export function mcpServerNames(list: McpServerList): string[] {
  return [...new Set(list.flatMap((entry) => (typeof entry === "string" ? entry : Object.keys(entry))))];
}

/** Where Claude Code keeps the owner's settings, skills and subagents. */
export function claudeFolder(workspace: Workspace): string {
  return workspace.env.CLAUDE_CONFIG_DIR || join(homeOf(workspace), ".claude");
}

function readJson(path: string): Record<string, Record<string, unknown> | undefined> {
  const bytes = readBytes(path);
  if (!bytes) return {};
  const { text } = decodeText(bytes, path);
  try {
    return Object(JSON.parse(text));
  } catch {
    // The parser's own message quotes the file, which holds tokens.
    return refuse("settings", `${path} is not valid JSON.`, "Mend it.");
  }
}

/** The servers that Claude Code would offer in `repoDir` or in the workspace. Local scope wins, then .mcp.json. */
export function ownersMcpServers(workspace: Workspace, repoDir = workspace.dir): Record<string, unknown> {
  const owner = readJson(join(workspace.env.CLAUDE_CONFIG_DIR || homeOf(workspace), ".claude.json"));
  const scopes = [workspace.dir, realPath(repoDir)]
    .flatMap((dir) => foldersOfCheckout(dir))
    .flatMap((dir) => [readJson(join(dir, ".mcp.json")), Object(owner.projects?.[dir])]);
  return Object.assign({}, ...[owner, ...scopes].map((scope) => scope.mcpServers));
}

/** From the root of the repository down to `dir`. */
export function foldersOfCheckout(dir: string): string[] {
  const folders = [dir];
  for (let up = dir; !existsSync(join(up, ".git")); up = dirname(up)) {
    if (up === dirname(up)) return [dir];
    folders.unshift(dirname(up));
  }
  return folders;
}

function filledIn(value: unknown, env: Environment, server: string): unknown {
  if (Array.isArray(value)) return value.map((entry) => filledIn(entry, env, server));
  if (value && typeof value === "object")
    return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, filledIn(entry, env, server)]));
  if (typeof value !== "string") return value;
  return value.replace(
    /\$\{(\w+)(?::-([^}]*))?\}/g,
    (_, name: string, otherwise?: string) =>
      (env[name] || otherwise) ??
      env[name] ??
      refuse("settings", `The MCP server "${server}" needs ${name}, which is not set.`, `Add ${name}=… to .env.`),
  );
}

/**
 * The definitions by name, with `${NAME}` filled in: they may hold secrets, so they belong in no argument or log.
 * `repoDir` is the owner's checkout, and never an agent's worktree.
 */
export function resolveMcpServers(
  workspace: Workspace,
  list: McpServerList,
  repoDir = workspace.dir,
): Record<string, McpServer> {
  const known = list.some((entry) => typeof entry === "string") ? ownersMcpServers(workspace, repoDir) : {};
  const named = (name: string): McpServer => {
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known);
      const remedy = `Define it in .mcp.json, or with "claude mcp add --scope user".`;
      refuse(
        "settings",
        `There is no MCP server "${name}".`,
        `${names.length > 0 ? didYouMean(name, names) : ""} ${remedy}`.trim(),
      );
    }
    return (
      definition.safeParse(known[name]).data ??
      refuse("settings", `The MCP server "${name}" has no command or url that can be read.`, "Mend its definition.")
    );
  };
  const env = { CLAUDE_PROJECT_DIR: repoDir, ...workspace.env };
  return Object.fromEntries(
    list
      .flatMap((entry) => (typeof entry === "string" ? [[entry, named(entry)] as const] : Object.entries(entry)))
      .map(([name, server]) => [name, filledIn(server, env, name) as McpServer]),
  );
}
