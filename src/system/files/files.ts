import {
  chmodSync,
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { errnoOf } from "../error.js";

/** Runs a file operation, and gives undefined when the file is not there. */
export function unlessMissing<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

// Asking first is much quicker than the error that a missing file throws, and most of an idle pulse's are missing.
const isMissing = (path: string): boolean =>
  unlessMissing(() => statSync(path, { throwIfNoEntry: false })) === undefined;

export function readBytes(path: string): Buffer | undefined {
  return isMissing(path) ? undefined : unlessMissing(() => readFileSync(path));
}

/** The sorted names in a folder, without dotfiles. A missing folder is an empty one. */
export function listFolder(path: string): string[] {
  const names = isMissing(path) ? undefined : unlessMissing(() => readdirSync(path));
  return (names ?? []).filter((name) => !name.startsWith(".")).sort();
}

/** Writes a file and waits until the disk has it. A file that could not be finished is removed. */
export function writeDurably(path: string, content: string | Buffer, mode?: number): void {
  const file = openSync(path, "w");
  try {
    if (mode !== undefined) chmodSync(path, mode);
    writeFileSync(file, content);
    fsyncSync(file);
  } catch (error) {
    rmSync(path, { force: true });
    throw Object.assign(error as Error, { path: dirname(path) });
  } finally {
    closeSync(file);
  }
}

/** A reader sees the old content or the new, whenever the writer dies. */
export function writeAtomically(path: string, content: string | Buffer, { durable = true } = {}): void {
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path)}.${process.pid}.tmp`);
  (durable ? writeDurably : writeFileSync)(draft, content);
  renameSync(draft, path);
  if (!durable) return;
  // The new name is on disk only once its folder is.
  const folder = openSync(dirname(path), "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
