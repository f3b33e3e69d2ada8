import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { readBytes, writeAtomically, writeDurably } from "../../system/files/files.js";
import { packagePath } from "../../system/installation.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { alarmScript } from "./alarm.js";
import { entryName } from "./entry.js";

/** The entry works without its launcher too, as when it was added by hand from `install --print`. */
const PRELUDE = '[ -r "$0" ] && . "$0"; exec "$@"';

/** The launcher has to outlast both the package and the workspace's folder, so it is kept in neither. */
export function launchedCommand(workspace: Workspace, command: string[]): string[] {
  const base = resolvePath(workspace, workspace.env.XDG_STATE_HOME || "~/.local/state");
  return ["/bin/sh", "-c", PRELUDE, join(base, entryName(workspace), "launcher.sh"), ...command];
}

/** Undefined for an entry that starts Node directly, as those of the first release do. */
export function launcherOf({ command }: SchedulerEntry): string | undefined {
  return command[2] === PRELUDE ? command[3] : undefined;
}

/** The Node and the script that an entry runs: those that its launcher has found, or else those that it names. */
export function programsOf(entry: SchedulerEntry): string[] {
  const launcher = launcherOf(entry);
  const found = launcher && existsSync(launcher) && readBytes(join(dirname(launcher), "found"));
  return found ? found.toString().split("\n", 2) : entry.command.slice(launcher ? 4 : 0).slice(0, 2);
}

export function writeAlarm(workspace: Workspace, launcher: string, scheduler: string): void {
  const path = join(dirname(launcher), "alarm.sh");
  writeDurably(`${path}.${process.pid}`, alarmScript(workspace, scheduler), 0o600);
  renameSync(`${path}.${process.pid}`, path);
}

export function writeLauncher(workspace: Workspace, entry: SchedulerEntry, scheduler: string): void {
  const launcher = launcherOf(entry);
  if (!launcher) return;
  const folder = dirname(launcher);
  mkdirSync(folder, { recursive: true });
  chmodSync(folder, 0o700);
  for (const stale of ["found", "told"]) rmSync(join(folder, stale), { recursive: true, force: true });
  writeAtomically(launcher, readFileSync(packagePath("dist", "launcher.sh")));
  writeAlarm(workspace, launcher, scheduler);
}

export function removeLauncher(entry: SchedulerEntry): void {
  const launcher = launcherOf(entry);
  // The path comes from a stored file, so nothing is removed but a folder that was named for this entry.
  if (launcher && basename(dirname(launcher)) === entryName(entry))
    rmSync(dirname(launcher), { recursive: true, force: true });
}
