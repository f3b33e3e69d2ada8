import { type Git, gitOf, type Repository, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { headOf, isAbsent, looseRef } from "../../workspace/git/refs.js";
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

export async function tipOf(checkout: Checkout, branch: string): Promise<string | undefined> {
  const ref = `refs/heads/${branch}`;
  if (isAbsent(checkout, ref)) return undefined;
  return looseRef(checkout, ref) ?? unlessFailed(checkout.git("rev-parse", "--verify", ref));
}

/** How many commits each of two has that the other lacks. */
interface Distance {
  behind: number;
  ahead: number;
}

// Between two commits it never changes, and a job asks about the same two at each step.
let latest: { key: string; distance: Distance } | undefined;

/** Of one commit from another. Both are given by their hashes. */
export async function distanceOf({ git, commonDir }: Checkout, commit: string, from: string): Promise<Distance> {
  if (commit === from) return { behind: 0, ahead: 0 };
  const key = `${commonDir} ${from} ${commit}`;
  if (latest?.key === key) return latest.distance;
  const counts = await git("rev-list", "--left-right", "--count", `${from}...${commit}`);
  const [behind, ahead] = counts.split("\t").map(Number) as [number, number];
  latest = { key, distance: { behind, ahead } };
  return { behind, ahead };
}

export async function isMerged(checkout: Checkout, commit: string, into?: string): Promise<boolean> {
  return (await distanceOf(checkout, commit, into ?? (await headOf(checkout)))).ahead === 0;
}

export async function dropBranchIfMerged(checkout: Checkout, id: string): Promise<void> {
  const tip = await tipOf(checkout, branchOf(id));
  if (tip && (await isMerged(checkout, tip)))
    await unlessFailed(checkout.git("branch", "--delete", "--force", branchOf(id)));
}
