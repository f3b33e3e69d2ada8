import { type Git, gitOf, type Repository, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { branchOf } from "../../workspace/terms.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";

/** The repository that an item works on, and git in the owner's checkout of it. */
export interface Checkout extends Repository {
  dir: string;
  git: Git;
  /** Whether it is the repository that the workspace is in. */
  isWorkspace: boolean;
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

export async function dropBranchIfMerged(checkout: Checkout, id: string): Promise<void> {
  const tip = await tipOf(checkout, branchOf(id));
  if (tip && (await isMerged(checkout, tip)))
    await unlessFailed(checkout.git("branch", "--delete", "--force", branchOf(id)));
}
