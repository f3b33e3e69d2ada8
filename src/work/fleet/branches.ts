import { hashOf } from "../../system/hash.js";
import { gitOf, unlessFailed } from "../../workspace/git/git.js";
import { pushLargeFiles } from "../../workspace/git/large-files.js";
import { networkGit } from "../../workspace/git/remote.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Checkout, isMerged, tipOf } from "../branches/checkout.js";

// Work travels between the writer and the workers as heartbeat/ branches on the remote.

async function remoteFor(checkout: Checkout, { sync }: Settings): Promise<string | undefined> {
  return checkout.isWorkspace
    ? sync?.remote
    : (await unlessFailed(checkout.git("remote", "get-url", "origin"))) && "origin";
}

/** Stands for the workspace's files, apart from those that change with every item. */
export async function filesStamp(workspace: Workspace, frontMatter: string): Promise<string> {
  const entries = (await gitOf(workspace)("ls-tree", "HEAD")).split("\n");
  return hashOf(
    frontMatter,
    ...entries.filter((entry) => !/\t(HEARTBEAT\.md|results|archive|hosts|memory)$/.test(entry)),
  );
}

export async function fetchBranches(
  workspace: Workspace,
  settings: Settings,
  checkout: Checkout,
  id = "*",
): Promise<void> {
  const remote = await remoteFor(checkout, settings);
  const branch = `refs/heads/${branchOf(id)}`;
  if (remote)
    await networkGit(workspace, checkout.root)("fetch", "--verbose", "--no-tags", remote, `+${branch}:${branch}`);
}

/** Pushes an item's branch. If the work was started afresh, what the remote had is first kept under another name. */
export async function pushBranch(
  workspace: Workspace,
  settings: Settings,
  checkout: Checkout,
  id: string,
  earlier: string | undefined,
): Promise<void> {
  const [remote, tip] = [await remoteFor(checkout, settings), await tipOf(checkout, branchOf(id))];
  if (!remote || !tip || tip === earlier) return;
  const git = networkGit(workspace, checkout.root);
  const branch = `refs/heads/${branchOf(id)}`;
  await pushLargeFiles(workspace, checkout.root, remote, tip);
  if (earlier && !(await isMerged(checkout, earlier, tip)))
    await git("push", remote, `${earlier}:${branch}-${earlier.slice(0, 7)}`, `:${branch}`);
  await git("push", remote, `${tip}:${branch}`);
}

/** Removes from the remote the branches that it has merged. */
export async function dropMergedBranches(workspace: Workspace, remote: string): Promise<void> {
  const git = networkGit(workspace);
  const merged: string[] = [];
  for (const line of (await git("ls-remote", remote, `refs/heads/${branchOf("*")}`)).split("\n").filter(Boolean)) {
    const [tip, ref] = line.split("\t");
    if ((await unlessFailed(git("rev-list", "--count", `HEAD..${tip}`))) === "0") merged.push(`:${ref}`);
  }
  if (merged.length > 0) await git("push", remote, ...merged);
}
