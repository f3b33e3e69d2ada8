import { appendFileSync, existsSync, lstatSync, mkdirSync, readlinkSync, writeFileSync } from "node:fs";
import { cp, symlink } from "node:fs/promises";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { isWithin, pathsBelow, realPath } from "../../workspace/control-paths.js";
import { gitOf } from "../../workspace/git/git.js";
import { statePath } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Checkout } from "./checkout.js";
import type { Worktree } from "./worktree.js";

// Untracked files that a job needs are lent to its tree: they are copied in, and no commit holds them.

/** By path in the tree. A file from the inbox has the time of its copy, since a change to it is worth keeping. */
type Lent = Map<string, number | null>;

const RECORD = "lent-files";

export function lentFiles({ gitDir }: Worktree): Lent {
  return new Map(JSON.parse(readBytes(join(gitDir, RECORD))?.toString() ?? "[]"));
}

export function isDisposable({ root }: Worktree, lent: Lent, path: string): boolean {
  const copied = lent.get(path);
  return copied === null || (copied !== undefined && copied === lstatSync(join(root, path)).mtimeMs);
}

export async function holdsLentFile(tree: Worktree, commit: string): Promise<boolean> {
  const lent = lentFiles(tree);
  if (lent.size === 0) return false;
  const names = await tree.git("log", "--format=", "--name-only", "--no-renames", "-m", "-z", `HEAD..${commit}`);
  return names.split("\0").some((path) => lent.has(path) || lent.has(dirname(path)));
}

/** The untracked files that a profile's `include` matches, from the root. Heartbeat's own are never among them. */
async function includedFiles(workspace: Workspace, { dir, root }: Checkout, include: string[]): Promise<string[]> {
  if (include.length === 0) return [];
  const git = gitOf(workspace, { dir, hooks: false, env: { GIT_LITERAL_PATHSPECS: "0" } });
  const listed = await git("ls-files", "--others", "--full-name", "-z", "--", ...include);
  const own = [join(workspace.dir, ".env"), statePath(workspace)].map(realPath);
  return listed
    .split("\0")
    .filter(Boolean)
    .map((path) => path.replace(/\/$/, ""))
    .filter((path) => !own.some((each) => isWithin(realPath(join(root, path)), each)));
}

/** The inbox's files that `json` names, from the workspace. */
function mentionedFiles(workspace: Workspace, json: string): string[] {
  if (!json.includes("inbox/")) return [];
  const inbox = join(workspace.dir, "inbox");
  return pathsBelow(inbox)
    .filter((path) => lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false && path !== inbox)
    .map((path) => relative(workspace.dir, path))
    .filter((path) => json.includes(JSON.stringify(path).slice(1, -1)));
}

/** Copies a file to a free place. A link that the branch holds must not lead the copy out of the tree. */
async function copyIn(tree: Worktree, from: string, path: string, checkoutRoot?: string): Promise<boolean> {
  const to = join(tree.root, path);
  let parent = dirname(to);
  while (!existsSync(parent)) parent = dirname(parent);
  const stats = lstatSync(from, { throwIfNoEntry: false });
  if (!stats || !isWithin(realPath(parent), realPath(tree.root)) || !lstatSync(realPath(parent)).isDirectory())
    return false;
  if (lstatSync(to, { throwIfNoEntry: false })) return false;
  mkdirSync(dirname(to), { recursive: true });
  if (stats.isSymbolicLink()) {
    const link = readlinkSync(from);
    const target = resolve(dirname(from), link);
    await symlink(checkoutRoot && !isAbsolute(link) && isWithin(target, checkoutRoot) ? link : target, to);
  } else if (stats.isFile() || stats.isDirectory()) await cp(from, to, { recursive: true, verbatimSymlinks: true });
  else return false;
  return true;
}

/** Lends a tree what `include` names, and the inbox's files that the item names, at the paths by which it names them. */
export async function lendFiles(
  workspace: Workspace,
  tree: Worktree,
  checkout: Checkout,
  include: string[],
  itemAsJson: string,
): Promise<void> {
  const lent: Lent = new Map();
  for (const name of mentionedFiles(workspace, itemAsJson)) {
    const path = join(checkout.prefix, name);
    if (await copyIn(tree, join(workspace.dir, name), path)) lent.set(path, lstatSync(join(tree.root, path)).mtimeMs);
  }
  for (const path of await includedFiles(workspace, checkout, include))
    if (await copyIn(tree, join(checkout.root, path), path, checkout.root)) lent.set(path, null);
  if (lent.size === 0) return;
  writeFileSync(join(tree.gitDir, RECORD), JSON.stringify([...lent]));
  // The agent's own "git add" then passes over them too.
  const unignored = (await tree.git("ls-files", "--others", "--exclude-standard", "-z")).split("\0");
  const rules = unignored
    .filter(Boolean)
    .map((path) => `/${path.replace(/[\\*?[ ]/g, "\\$&").replace(/[\r\n]/g, "?")}`);
  mkdirSync(join(tree.root, ".git", "info"), { recursive: true });
  appendFileSync(join(tree.root, ".git", "info", "exclude"), `\n${rules.join("\n")}\n`);
}
