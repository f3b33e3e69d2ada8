import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HeartbeatError } from "../../system/error.js";
import { listFolder, readBytes, unlessMissing, writeAtomically } from "../../system/files/files.js";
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
  throw new HeartbeatError(
    "file",
    `${name} was written by a newer heartbeat (format ${version}).`,
    "Upgrade this one.",
  );
}

export function readState<T>(workspace: Workspace, name: string): T | undefined {
  const path = statePath(workspace, `${name}.json`);
  const bytes = readBytes(path);
  if (!bytes) return undefined;
  let stored: { version: number; data: T };
  try {
    const { version, data } = JSON.parse(bytes.toString());
    stored = { version, data };
  } catch {
    // State can be rebuilt, so a damaged file is set aside instead of stopping every pulse.
    unlessMissing(() => renameSync(path, `${path}.damaged`));
    return undefined;
  }
  refuseNewer(stored.version, `.heartbeat/${name}.json`);
  return stored.data;
}

function serialise(data: unknown): string {
  return `${JSON.stringify({ version: STATE_VERSION, data })}\n`;
}

export function writeState(workspace: Workspace, name: string, data: unknown): void {
  stateFolder(workspace);
  writeAtomically(statePath(workspace, `${name}.json`), serialise(data));
}

/** For a cache, whose loss in a power cut costs nothing, and which is not worth waiting for the disk. */
export function writeCache(workspace: Workspace, name: string, data: unknown): void {
  const draft = join(stateFolder(workspace), `.${name}.${process.pid}.tmp`);
  writeFileSync(draft, serialise(data));
  renameSync(draft, statePath(workspace, `${name}.json`));
}

export function hasState(workspace: Workspace, name: string): boolean {
  return existsSync(statePath(workspace, `${name}.json`));
}

export function removeState(workspace: Workspace, name: string): void {
  rmSync(statePath(workspace, `${name}.json`), { force: true });
}

export function stateNames(workspace: Workspace, folder: string): string[] {
  return listFolder(statePath(workspace, folder)).flatMap((file) => (file.endsWith(".json") ? file.slice(0, -5) : []));
}

export function readStates<T>(workspace: Workspace, folder: string): T[] {
  return stateNames(workspace, folder).flatMap((name) => readState<T>(workspace, `${folder}/${name}`) ?? []);
}
