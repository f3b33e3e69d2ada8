import { isAbsolute, resolve } from "node:path";
import { type McpServer, type McpServerList, resolveMcpServers } from "../../../workspace/settings/mcp-servers.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { isFile } from "./instructions.js";

/** A server starts in the worktree, so a script that it names is pinned to the owner's copy. */
export function pinned(server: McpServer, folders: string[]): McpServer {
  const pin = (word: string): string =>
    (isAbsolute(word) ? undefined : folders.map((folder) => resolve(folder, word)).find(isFile)) ?? word;
  const { command, args = [] } = server;
  return command ? { ...server, command: command.includes("/") ? pin(command) : command, args: args.map(pin) } : server;
}

export function serversOf(workspace: Workspace, list: McpServerList, repoDir: string): Record<string, McpServer> {
  const servers = Object.entries(resolveMcpServers(workspace, list, repoDir));
  return Object.fromEntries(servers.map(([name, server]) => [name, pinned(server, [repoDir, workspace.dir])]));
}

/** How a server's tools are named, up to the tool's own name. */
export function toolPrefix(server: string): string {
  return `mcp__${server.replace(/[^\w-]/g, "_")}`;
}

/** The tools of one server that a list names. "*" stands for all of them. */
export function toolsOfServer(tools: string[], server: string): string[] {
  const prefix = toolPrefix(server);
  return tools.flatMap((tool) => {
    if (tool === prefix || tool === "mcp__*") return "*";
    return tool.startsWith(`${prefix}__`) ? tool.slice(prefix.length + 2) : [];
  });
}
