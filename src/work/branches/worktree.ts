import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { changedFiles } from "../../workspace/git/commits.js";
import { type Git, gitOf, type Repository, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { stateFolder, statePath } from "../../workspace/state/state.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";

/** The repository that an item works on, and git in the owner's checkout of it. */
export interface Checkout extends Repository {
  dir: string;
  git: Git;
  /** Whether it is the repository that the workspace is in. */
  isWorkspace: boolean;
}

export interface Worktree {
  /** Where the agent starts: the workspace's or the repo's folder within the worktree. */
  dir: string;
  git: Git;
}

export function branchOf(id: string): string {
  return `heartbeat/${id}`;
}

export async function checkoutOf(workspace: Workspace, repo: string | null): Promise<Checkout> {
  const dir = resolvePath(workspace, repo ?? ".");
  const repository = await repositoryOf(workspace, dir);
  const isWorkspace = repository.root === (await repositoryOf(workspace)).root;
  return { ...repository, dir, isWorkspace, git: gitOf(workspace, { dir: repository.root, hooks: false }) };
}

export function tipOf(checkout: Checkout, branch: string): Promise<string | undefined> {
  return unlessFailed(checkout.git("rev-parse", "--verify", `refs/heads/${branch}`));
}

export async function isMerged(checkout: Checkout, commit: string, into = "HEAD"): Promise<boolean> {
  return (await checkout.git("rev-list", "--count", `${into}..${commit}`)) === "0";
}

function gitIn(workspace: Workspace, name: string): Git {
  // The ceiling keeps git from climbing into the owner's checkout if an agent has removed the tree's .git.
  const env = { GIT_CEILING_DIRECTORIES: statePath(workspace, "worktrees") };
  return gitOf(workspace, { dir: statePath(workspace, "worktrees", name), hooks: false, env, purpose: `work/${name}` });
}

export async function removeTree(workspace: Workspace, name: string): Promise<void> {
  const path = statePath(workspace, "worktrees", name);
  if (!existsSync(path)) return;
  const registration = await unlessFailed(gitIn(workspace, name)("rev-parse", "--absolute-git-dir"));
  // Only this tree's entry goes. "git worktree prune" would also drop the owner's trees on an unmounted disk.
  if (registration && /\/worktrees\/[^/]+$/.test(registration)) rmSync(registration, { recursive: true, force: true });
  rmSync(path, { recursive: true, force: true });
}

/** A fresh worktree at `commit`. It is detached, so that no branch is ever tied to a tree that a crash left. */
export async function openTree(
  workspace: Workspace,
  checkout: Checkout,
  name: string,
  commit: string,
): Promise<Worktree> {
  await removeTree(workspace, name);
  const path = join(stateFolder(workspace, "worktrees"), name);
  await checkout.git("worktree", "add", "--force", "--force", "--detach", path, commit);
  return { dir: join(path, checkout.prefix), git: gitIn(workspace, name) };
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

/** Commits all that is in an item's tree, and points the item's branch at it. */
export async function saveTree(workspace: Workspace, id: string, subject: string): Promise<string> {
  const git = gitIn(workspace, id);
  if ((await changedFiles(git, ["."])).length > 0) {
    await git("add", "--all", "--verbose");
    await git("commit", "--allow-empty", "--message", workspace.mask(`${subject}\n\nHeartbeat-Item: ${id}`));
  }
  const commit = await git("rev-parse", "HEAD");
  await git("update-ref", `refs/heads/${branchOf(id)}`, commit);
  return commit;
}

/** The file that marks a tree in which an agent has been at work, and which may hold something worth keeping. */
export function inUseMark(workspace: Workspace, id: string): string {
  return statePath(workspace, "worktrees", `${id}.in-use`);
}

/** Keeps on the item's branch what a dead worker left in its tree, and removes the tree. */
export async function salvageTree(workspace: Workspace, id: string): Promise<void> {
  if (existsSync(inUseMark(workspace, id))) {
    const gitDir = await unlessFailed(gitIn(workspace, id)("rev-parse", "--absolute-git-dir"));
    if (gitDir) {
      // Everything that ran in this tree has been ended, so its locks are certainly stale.
      for (const lock of ["index.lock", "HEAD.lock", `../../refs/heads/${branchOf(id)}.lock`])
        rmSync(join(gitDir, lock), { force: true });
      await saveTree(workspace, id, `Unfinished work on ${id}`);
    }
    rmSync(inUseMark(workspace, id));
  }
  await removeTree(workspace, id);
}

export async function dropBranchIfMerged(checkout: Checkout, id: string): Promise<void> {
  const tip = await tipOf(checkout, branchOf(id));
  if (tip && (await isMerged(checkout, tip)))
    await unlessFailed(checkout.git("branch", "--delete", "--force", branchOf(id)));
}
