import { rmSync } from "node:fs";
import { readBytes, writeAtomically } from "../../system/files/files.js";

export function readFiles(paths: string[]): Record<string, string> {
  return Object.fromEntries(
    paths.map((path) => [path, readBytes(path)?.toString()]).filter(([, text]) => text !== undefined),
  );
}

export function removeFiles(paths: string[]): void {
  for (const path of paths) rmSync(path, { force: true });
}

/** Writes an entry's files and has them loaded. If that fails, the files are put back as they were. */
export async function installFiles(files: Record<string, string>, load: () => Promise<void>): Promise<void> {
  const before = readFiles(Object.keys(files));
  for (const [path, text] of Object.entries(files)) writeAtomically(path, text);
  try {
    await load();
  } catch (error) {
    removeFiles(Object.keys(files));
    for (const [path, text] of Object.entries(before)) writeAtomically(path, text);
    throw error;
  }
}
