import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** A path inside the installed package, whether this code runs from src/ or from the bundle. */
export function packagePath(...parts: string[]): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "package.json")) && folder !== dirname(folder)) folder = dirname(folder);
  return join(folder, ...parts);
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version;
}

export function ownProgram(): string {
  return packagePath("dist", "heartbeat.cjs");
}

/** The words that start heartbeat for a workspace, with no help from PATH. */
export function ownCommand(dir: string, ...words: string[]): [string, ...string[]] {
  return [process.execPath, ownProgram(), "-C", dir, ...words];
}
