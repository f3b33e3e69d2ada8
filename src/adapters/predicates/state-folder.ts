import {
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  rmSync,
  symlinkSync,
  utimesSync,
} from "node:fs";
import { basename, join } from "node:path";
import { listFolder } from "../../system/files/files.js";
import { stateFolder } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";

// A script works in its real state folder, whose path never changes. Before it starts, the folder is copied to
// undo/NAME@N, where N counts its runs. The copy is put back unless the run comes to count, which raises N.

function copyFolder(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from)) {
    const [source, target] = [join(from, name), join(to, name)];
    const stats = lstatSync(source);
    if (stats.isDirectory()) copyFolder(source, target);
    else if (stats.isSymbolicLink()) symlinkSync(readlinkSync(source), target);
    else if (stats.isFile()) copyFile(source, target, stats);
  }
}

function copyFile(source: string, target: string, stats: { mode: number; atimeMs: number; mtimeMs: number }): void {
  try {
    // A read-only file, such as one of git's objects, is replaced and never changed.
    if (!(stats.mode & 0o222)) {
      linkSync(source, target);
      return;
    }
  } catch {
    // Not every file system has links.
  }
  copyFileSync(source, target, constants.COPYFILE_FICLONE);
  utimesSync(target, stats.atimeMs / 1000, stats.mtimeMs / 1000);
  const file = openSync(target, "r");
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

function removeFolder(path: string): void {
  if (!existsSync(path)) return;
  if (readdirSync(path).length === 0) rmdirSync(path);
  else rmSync(path, { recursive: true, force: true });
}

export interface StateRun {
  /** The run has been stored as counting. */
  keep(): void;
  undo(): void;
}

/** Readies the state folder `.heartbeat/FOLDER/NAME` for the run that follows `runs` that counted. */
export function beginRun(workspace: Workspace, folder: string, name: string, runs = 0): StateRun {
  const live = stateFolder(workspace, folder, name);
  const copies = stateFolder(workspace, "undo", folder);
  const [copy, draft] = [join(copies, `${name}@${runs}`), join(copies, `${name}@draft`)];
  const restore = (): void => {
    removeFolder(live);
    copyFolder(copy, live);
  };
  for (const other of listFolder(copies)) {
    if (other.replace(/@\w+$/, "") === name && other !== basename(copy)) removeFolder(join(copies, other));
  }
  if (existsSync(copy)) restore();
  else {
    copyFolder(live, draft);
    renameSync(draft, copy);
  }
  return {
    keep: () => removeFolder(copy),
    undo() {
      restore();
      renameSync(copy, draft);
      removeFolder(draft);
    },
  };
}

/** Deletes a predicate's state folder and its copies, so that a later one of that name starts afresh. */
export function removeState(workspace: Workspace, name: string): void {
  const copies = stateFolder(workspace, "undo", "predicates");
  for (const copy of listFolder(copies)) if (copy.replace(/@\w+$/, "") === name) removeFolder(join(copies, copy));
  removeFolder(stateFolder(workspace, "predicates", name));
}
