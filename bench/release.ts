import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "../test/support/space.ts";
import { ROOT } from "../test/support/tools.ts";

export const RELEASE = "26b14f6";

/** Builds the release from git's history, with this checkout's packages, and gives its command's path. */
export function buildRelease() {
  const dir = join(scratch().root, "release");
  mkdirSync(dir);
  const files = execFileSync("git", ["archive", RELEASE], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x"], { cwd: dir, input: files });
  symlinkSync(join(ROOT, "node_modules"), join(dir, "node_modules"));
  execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: dir });
  return join(dir, "dist", "heartbeat.cjs");
}
