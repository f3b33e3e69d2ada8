import { existsSync, lstatSync, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { listFolder } from "../../system/files/files.js";
import { controlPaths, homeOf, isWithin, pathsBelow, realPath } from "../../workspace/control-paths.js";
import { repositoryOf } from "../../workspace/git/git.js";
import { statePath } from "../../workspace/state/state.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { launcherOf } from "../schedulers/launcher.js";

/** What a sandbox enforces, by real paths. All else is as it is outside. */
export interface Boundary {
  /** Nothing in these can be changed or added, and neither they nor their parents can be moved. */
  readOnly: string[];
  /** The exceptions within them. */
  writable: string[];
  hidden: string[];
}

/** The folders in which a CLI keeps its login and its scratch files. */
const CLI_FOLDERS = ["HOME", "TMPDIR", "CLAUDE_CONFIG_DIR", "CODEX_HOME"];

/** The folders above a path, from the top down and without "/". */
export function parentsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === dirname(parent) ? [] : [...parentsOf(parent), parent];
}

function outermost(paths: string[]): string[] {
  const all = [...new Set(paths)];
  return all.filter((path) => !all.some((other) => other !== path && isWithin(path, other)));
}

/** The agent's tree, and the folders beside it that belong to it, such as ID.git. */
function treeFolders(workspace: Workspace, cwd: string): string[] {
  const trees = realPath(statePath(workspace, "worktrees"));
  const [own = ""] = relative(trees, realPath(cwd)).split(sep);
  if (own === "" || own === "..") return [];
  const id = own.replace(/\..*/, "");
  return listFolder(trees)
    .filter((name) => name === id || name.startsWith(`${id}.`))
    .map((name) => join(trees, name))
    .filter((path) => lstatSync(path, { throwIfNoEntry: false })?.isDirectory());
}

/** The boundary for a program that starts in `cwd`, and whose profile lets it write in `granted`. */
export async function boundaryOf(workspace: Workspace, cwd: string, granted: string[] = []): Promise<Boundary> {
  const { root, gitDir, commonDir } = await repositoryOf(workspace);
  const cliFolders = [homeOf(workspace), ...CLI_FOLDERS.flatMap((name) => workspace.env[name] || [])].map(realPath);
  const linked = (await controlPaths(workspace)).flatMap((path) => pathsBelow(path));
  // A repository of dotfiles has the home folder for its root, which must stay writable.
  const checkout = isWithin(homeOf(workspace), root) ? [] : [root];
  // The scheduler runs what is in this folder, and the alarm there holds the channels' tokens.
  const entry = stored.installed.read(workspace)?.entry;
  const launcher = [entry && launcherOf(entry)].flatMap((path) => (path ? dirname(path) : []));
  const readOnly = outermost(
    [...launcher, workspace.dir, statePath(workspace), ...checkout, gitDir, commonDir, ...linked]
      .map(realPath)
      .filter((path) => existsSync(path) && !isWithin(path, "/dev")),
  );
  const isEnclosed = (path: string): boolean =>
    existsSync(path) && !isWithin(workspace.dir, path) && readOnly.some((folder) => isWithin(dirname(path), folder));
  const dotenv = join(workspace.dir, ".env");
  // With the server's token, an agent could queue a command through the API.
  const secrets = [
    dotenv,
    statePath(workspace, "serve-token.json"),
    ...launcher.map((folder) => join(folder, "alarm.sh")),
  ];
  const guarded = [...launcher, statePath(workspace), gitDir, commonDir, ...linked, ...secrets].map(realPath);
  const opened = granted
    .map(realPath)
    .filter((folder) => !guarded.some((path) => isWithin(path, folder) || isWithin(folder, path)));
  return {
    readOnly,
    writable: [...new Set([...cliFolders, ...opened].filter(isEnclosed)), ...treeFolders(workspace, cwd)],
    hidden: [...new Set([dotenv, ...secrets.map(realPath)])],
  };
}

/** The folders in which no change can be the agent's. A lone file is not so safe: once it is replaced, it is exposed. */
export function sealedFolders({ readOnly }: Boundary): string[] {
  return readOnly.filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
}
