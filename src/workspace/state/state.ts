import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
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
