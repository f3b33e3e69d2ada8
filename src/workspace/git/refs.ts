import { existsSync, lstatSync } from "node:fs";
import { join } from "node:path";
import { readBytes, unlessMissing } from "../../system/files/files.js";
import type { Git, Repository } from "./git.js";

const HASH = /^([\da-f]{40}|[\da-f]{64})$/;

/** Git's folders for a checkout. Without the second, only a HEAD that is on no branch can be read. */
type Folders = Pick<Repository, "gitDir"> & Partial<Pick<Repository, "commonDir">>;

function readRefFile(path: string): string | undefined {
  return unlessMissing(() => lstatSync(path))?.isFile() ? readBytes(path)?.toString().trimEnd() : undefined;
}

/** The commit that HEAD or a branch is at, where a plain file says so. Packed refs and reftables are left to git. */
export function looseRef({ gitDir, commonDir }: Folders, name: string): string | undefined {
  if (existsSync(join(gitDir, "reftable"))) return undefined;
  const head = name === "HEAD" ? readRefFile(join(gitDir, "HEAD")) : `ref: ${name}`;
  const branch = /^ref: (refs\/heads\/.+)$/.exec(head ?? "")?.[1];
  const commit = branch && commonDir ? readRefFile(join(commonDir, branch)) : head;
  return commit && HASH.test(commit) ? commit : undefined;
}

/** Whether git's files show that there is no such branch. Git packs a ref before it removes its file. */
export function isAbsent({ commonDir }: Pick<Repository, "commonDir">, name: string): boolean {
  if ([name, "reftable"].some((path) => unlessMissing(() => lstatSync(join(commonDir, path))))) return false;
  return !readBytes(join(commonDir, "packed-refs"))?.includes(` ${name}`);
}

/** The full hash of a commit, by any of its names. */
export async function commitNamed(checkout: Folders & { git: Git }, name: string): Promise<string> {
  if (HASH.test(name)) return name;
  return looseRef(checkout, name) ?? checkout.git("rev-parse", "--verify", `${name}^{commit}`);
}

/** A job asks for this a dozen times, and mostly needs no process for it. */
export function headOf(checkout: Folders & { git: Git }): Promise<string> {
  return commitNamed(checkout, "HEAD");
}
