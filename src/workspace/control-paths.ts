import { realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve, sep } from "node:path";
import { listFolder } from "../system/files/files.js";
import { gitOf, repositoryOf } from "./git/git.js";
import { QUEUE_FILE } from "./queue-file.js";
import type { Workspace } from "./workspace.js";

/** Programs fill these as they run. */
const CACHES = ["node_modules", "__pycache__"];
const MAX_DEPTH = 6;

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Where a path leads. One that leads nowhere stands for itself. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

export function homeOf(workspace: Workspace): string {
  return realPath(workspace.env.HOME ?? homedir());
}

/** The files and folders that decide what heartbeat runs, whether they exist or not. */
export async function controlPaths(workspace: Workspace): Promise<string[]> {
  const { root, commonDir } = await repositoryOf(workspace);
  const hooks = await gitOf(workspace, { dir: root })("rev-parse", "--git-path", "hooks");
  const home = homeOf(workspace);
  return [
    ...[QUEUE_FILE, ".env", "predicates", "gates", "prompts"].map((name) => join(workspace.dir, name)),
    join(commonDir, "config"),
    resolve(root, hooks),
    // These too can name a hook, or another program that git then starts.
    join(home, ".gitconfig"),
    join(workspace.env.XDG_CONFIG_HOME || join(home, ".config"), "git", "config"),
  ];
}

/** A path and all below it, through links. Dotfiles and backups are an editor's, and heartbeat reads none. */
export function pathsBelow(path: string, depth = 0): string[] {
  try {
    if (depth === MAX_DEPTH || !statSync(path).isDirectory()) return [path];
    const names = listFolder(path).filter((name) => !CACHES.includes(name) && !name.endsWith("~"));
    return [path, ...names.flatMap((name) => pathsBelow(join(path, name), depth + 1))];
  } catch {
    return [path];
  }
}
