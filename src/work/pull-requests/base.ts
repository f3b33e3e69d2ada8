import type { StampedItem } from "../../queue/format/item.js";
import { refuse } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { type Git, unlessFailed } from "../../workspace/git/git.js";
import { networkGit } from "../../workspace/git/remote.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Checkout } from "../branches/checkout.js";
import { openTree, removeTree } from "../branches/worktree.js";

/** What is pushed for a pull request, and the branch of origin that it is against. */
export interface Proposal {
  commit: string;
  base: string;
}

/** The owner's branch if origin has it, and otherwise origin's default branch. */
async function baseOf(network: Git, checkout: Checkout): Promise<string> {
  const current = await unlessFailed(checkout.git("symbolic-ref", "HEAD"));
  const listed = await network("ls-remote", "--symref", "origin", "HEAD", ...(current ? [current] : []));
  const hasCurrent = listed.split("\n").some((line) => line.endsWith(`\t${current}`));
  const base = hasCurrent ? current : /^ref: (\S+)\tHEAD$/m.exec(listed)?.[1];
  if (!base) refuse("git", "origin has no branch to open a pull request against.", "Push yours first.");
  return base.replace("refs/heads/", "");
}

/** The owner's commits that the work directly rests on. */
async function startsOf({ git }: Checkout, commit: string): Promise<string[]> {
  const owners = ["HEAD", `--exclude=${branchOf("*")}`, "--branches", `--exclude=origin/${branchOf("*")}`, "--remotes"];
  const lines = (await git("rev-list", "--boundary", commit, "--not", ...owners)).split("\n");
  const starts = lines.flatMap((line) => (line.startsWith("-") ? line.slice(1) : []));
  return starts.length > 0 ? (await git("merge-base", "--independent", ...starts)).split("\n") : [commit];
}

/**
 * An agent starts from the owner's HEAD, where the fault is. If that has commits which origin lacks, the agent's change
 * alone is made again, as one commit on top of what origin has.
 */
export async function withoutUnpushed(
  workspace: Workspace,
  checkout: Checkout,
  { id, title }: StampedItem,
  commit: string,
): Promise<Proposal> {
  const { git } = checkout;
  const network = networkGit(workspace, checkout.root);
  const base = await baseOf(network, checkout);
  const pushed = `refs/remotes/origin/${base}`;
  await network(
    "fetch",
    "--verbose",
    "--no-tags",
    "--no-auto-gc",
    "--no-recurse-submodules",
    "origin",
    `+refs/heads/${base}:${pushed}`,
  );
  const [start = commit, ...others] = await startsOf(checkout, commit);
  if ((await git("rev-list", "--count", start, ...others, "--not", "--remotes=origin")) === "0")
    return { commit, base };

  const remedy = "Push those, then open the pull request from the branch.";
  const problem = "it builds on commits that you have not pushed.";
  if (others.length > 0) refuse("git", problem, remedy);
  const message = workspace.mask(`${oneLine(title, 72)}\n\nHeartbeat-Item: ${id}`);
  const change = await git("commit-tree", "-p", start, "-m", message, `${commit}^{tree}`);
  const onto = (await unlessFailed(git("merge-base", start, pushed))) ?? refuse("git", problem, remedy);
  const tree = await openTree(workspace, checkout, `${id}.merge`, onto);
  try {
    await tree.git("cherry-pick", "--no-commit", change).catch(() => refuse("git", problem, remedy));
    // An earlier try may have been pushed, and nothing is ever forced.
    const earlier = await unlessFailed(git("rev-parse", "--verify", `refs/remotes/origin/${branchOf(id)}`));
    const parents = [...(earlier ? ["-p", earlier] : []), "-p", onto];
    return { commit: await git("commit-tree", ...parents, "-m", message, await tree.git("write-tree")), base };
  } finally {
    await removeTree(workspace, `${id}.merge`);
  }
}
