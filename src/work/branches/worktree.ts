import { chmodSync, existsSync, lstatSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { explain } from "../../system/error.js";
import { listFolder } from "../../system/files/files.js";
import { removeFolder } from "../../system/files/folders.js";
import { hashOf, randomToken } from "../../system/hash.js";
import { notify } from "../../workspace/alerts/alerts.js";
import { type Git, gitOf, type Repository } from "../../workspace/git/git.js";
import { commitNamed } from "../../workspace/git/refs.js";
import { stateFolder, statePath } from "../../workspace/state/state.js";
import type { Environment, Workspace } from "../../workspace/workspace.js";
import type { Checkout } from "./checkout.js";

// A tree has two git folders. The agent's is the tree's own .git, a private repository. Heartbeat's is in
// .heartbeat/worktree-git/: a HEAD and an index over the owner's repository, as git makes for a linked worktree.
// Heartbeat's commands name that one, so they never read the settings or hooks that an agent could write.

export interface Worktree {
  root: string;
  /** Heartbeat's git folder for it. */
  gitDir: string;
  git: Git;
  /** Names the processes that run in it. */
  name: string;
}

const STUCK = /\.stuck-\w+$/;

export function gitIn(
  workspace: Workspace,
  { root, gitDir, name }: Omit<Worktree, "git">,
  more: Environment = {},
): Git {
  const env = { GIT_DIR: gitDir, GIT_WORK_TREE: root, ...more };
  return gitOf(workspace, { dir: root, hooks: false, env, purpose: `work/${name}` });
}

export function treeAt(workspace: Workspace, place: Omit<Worktree, "git">): Worktree {
  return { ...place, git: gitIn(workspace, place) };
}

export function treeNamed(workspace: Workspace, name: string): Worktree {
  const [root, gitDir] = [statePath(workspace, "worktrees", name), statePath(workspace, "worktree-git", name)];
  return treeAt(workspace, { root, gitDir, name });
}

export function submoduleOf(workspace: Workspace, { root, gitDir, name }: Worktree, path: string): Worktree {
  return treeAt(workspace, { root: join(root, path), gitDir: join(gitDir, "submodules", hashOf(path)), name });
}

/** The paths in a tree's index, each with its commit if it is a submodule. */
export async function trackedIn({ git }: Worktree): Promise<Map<string, string | undefined>> {
  const lines = (await git("ls-files", "--stage", "-z")).split("\0").filter(Boolean);
  return new Map(lines.map((line) => [line.slice(line.indexOf("\t") + 1), /^160000 (\w+)/.exec(line)?.[1]]));
}

/** Clears a name for a new tree. What cannot be deleted, such as a container's files, is moved out of the way. */
export async function removeTree(workspace: Workspace, name: string): Promise<void> {
  const { root, gitDir } = treeNamed(workspace, name);
  const parent = stateFolder(workspace, "worktrees");
  if ((lstatSync(parent).mode & 0o700) !== 0o700) chmodSync(parent, 0o700);
  for (const left of listFolder(parent)) if (STUCK.test(left)) await removeFolder(join(parent, left));
  if (!(await removeFolder(root))) {
    const aside = `${name}.stuck-${randomToken()}`;
    renameSync(root, join(parent, aside));
    const text = `.heartbeat/worktrees/${aside} could not be deleted, perhaps as another user owns files in it. Nothing needs it: delete it.`;
    notify(workspace, { kind: "alert", text });
  }
  await removeFolder(gitDir);
}

/** Fills an empty tree with a commit of the owner's repository. */
export async function checkOut(workspace: Workspace, tree: Worktree, owner: Repository, commit: string): Promise<void> {
  const { root, gitDir, git } = tree;
  for (const folder of [gitDir, root]) mkdirSync(folder, { recursive: true });
  writeFileSync(join(gitDir, "commondir"), `${owner.commonDir}\n`);
  writeFileSync(join(gitDir, "HEAD"), `${commit}\n`);
  if (existsSync(join(owner.commonDir, "reftable"))) {
    mkdirSync(join(gitDir, "reftable"));
    await git("update-ref", "--no-deref", "HEAD", commit);
  }
  // git-crypt looks for its keys in each worktree's own git folder.
  const keys = [owner.gitDir, owner.commonDir].map((dir) => join(dir, "git-crypt")).find((dir) => existsSync(dir));
  if (keys) symlinkSync(keys, join(gitDir, "git-crypt"));
  const reset = ["reset", "--hard", "--no-recurse-submodules", commit];
  await git(...reset).catch((error) => {
    if (!/filter lfs failed|git-lfs/.test(explain(error))) throw error;
    // An LFS object that is neither here nor to be had stays a pointer, as it is in the owner's checkout.
    return gitIn(workspace, tree, { GIT_LFS_SKIP_SMUDGE: "1" })(...reset);
  });
}

/** A fresh tree at `commit`. It is on no branch, and the owner's repository has no entry for it. */
export async function openTree(
  workspace: Workspace,
  checkout: Checkout,
  name: string,
  commit: string,
): Promise<Worktree> {
  await removeTree(workspace, name);
  const tree = treeNamed(workspace, name);
  await checkOut(workspace, tree, checkout, await commitNamed(checkout, commit));
  return tree;
}

/** Merges a commit into a tree. On a conflict the tree is left as it was, and the files are named. */
export async function mergeInto({ git }: Worktree, commit: string, message: string): Promise<string[]> {
  try {
    await git("merge", "--ff", "--no-edit", "--no-autostash", "--message", message, commit);
    return [];
  } catch (error) {
    const conflicts = (await git("diff", "--name-only", "--diff-filter=U")).split("\n").filter(Boolean);
    if (conflicts.length === 0) throw error;
    await git("merge", "--abort");
    return conflicts;
  }
}
