import { existsSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { refuse } from "../../system/error.js";
import { writeAtomically } from "../../system/files/files.js";
import type { Workspace } from "../workspace.js";

/** The format of everything in .heartbeat/. Each file and each journal line carries it. */
export const STATE_VERSION = 1;

export function statePath(workspace: Workspace, ...parts: string[]): string {
  return join(workspace.dir, ".heartbeat", ...parts);
}

/** Makes a folder in .heartbeat/, which is private and hides itself from git. */
export function stateFolder(workspace: Workspace, ...parts: string[]): string {
  const ignore = statePath(workspace, ".gitignore");
  if (!existsSync(ignore)) {
    mkdirSync(statePath(workspace), { recursive: true, mode: 0o700 });
    writeAtomically(ignore, "*\n");
  }
  const path = statePath(workspace, ...parts);
  mkdirSync(path, { recursive: true });
  return path;
}

export function refuseNewer(version: unknown, name: string): void {
  if (typeof version !== "number" || version <= STATE_VERSION) return;
  refuse("file", `${name} was written by a newer heartbeat (format ${version}).`, "Upgrade this one.");
}

const backupFolders = new WeakMap<object, string | undefined>();

function findBackupFolder(dir: string): string | undefined {
  for (let root = dir; ; root = dirname(root)) {
    const dotGit = join(root, ".git");
    const stats = statSync(dotGit, { throwIfNoEntry: false });
    // In a linked worktree or a submodule, .git is a file that names the folder.
    const gitDir = stats?.isFile() ? resolve(root, readFileSync(dotGit, "utf8").replace("gitdir:", "").trim()) : dotGit;
    if (stats) return join(gitDir, "heartbeat", `state${encodeURIComponent(dir.slice(root.length))}`);
    if (root === dirname(root)) return undefined;
  }
}

/** Where the second copy of a file in .heartbeat/ is: in git's own folder, which "git clean" and "rm -r" of .heartbeat/ spare. */
export function backupPath(workspace: Workspace, ...parts: string[]): string | undefined {
  const folder = backupFolders.get(workspace.env) ?? findBackupFolder(workspace.dir);
  backupFolders.set(workspace.env, folder);
  return folder && join(folder, ...parts);
}

/** The same, with the file's folder made, and private. */
export function backupPathToWrite(workspace: Workspace, ...parts: string[]): string | undefined {
  const path = backupPath(workspace, ...parts);
  if (path) mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  return path;
}
