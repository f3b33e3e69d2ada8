import { existsSync, mkdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { changedFiles } from "../../workspace/git/commits.js";
import { gitOf, repositoryOf } from "../../workspace/git/git.js";
import { remoteOf } from "../../workspace/git/remote.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { withScratchCommit } from "../../workspace/git/scratch-commit.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { maskResults } from "../outcomes/result-files.js";

/** A worker's clone only ever follows the remote. It has no commits of its own on that branch. */
export function catchUpClone(workspace: Workspace, remote: string): Promise<void> {
  return withRepository(workspace, async () => {
    const tip = await (await remoteOf(workspace, remote)).fetch();
    if (tip) await gitOf(workspace, { hooks: false, purpose: "queue" })("merge", "--ff-only", "--no-autostash", tip);
  });
}

/** Moves what a command left in results/ onto the item's branch, and gives that commit. */
export async function resultsAsCommit(workspace: Workspace, id: string): Promise<string | undefined> {
  const { root } = await repositoryOf(workspace);
  const git = gitOf(workspace, { dir: root, hooks: false, purpose: "queue" });
  const changed = existsSync(join(workspace.dir, "results")) ? await changedFiles(gitOf(workspace), ["results"]) : [];
  if (changed.length === 0) return undefined;
  return withRepository(workspace, async () => {
    await maskResults(workspace);
    const commit = await withScratchCommit(workspace, async (draft) => {
      await draft.git("read-tree", "HEAD");
      for (const file of changed.filter((each) => existsSync(join(root, each)))) {
        mkdirSync(dirname(join(draft.dir, file)), { recursive: true });
        renameSync(join(root, file), join(draft.dir, file));
      }
      await draft.git("update-index", "--verbose", "--add", "--remove", "--", ...changed);
      return draft.commit(["HEAD"], `Results of ${id}\n\nHeartbeat-Item: ${id}`);
    });
    await git("update-ref", `refs/heads/${branchOf(id)}`, commit);
    // They come back with the writer's merge, which would refuse to overwrite them.
    const tracked = (await git("ls-files", "-z", "--", ...changed)).split("\0").filter(Boolean);
    if (tracked.length > 0) await git("checkout", "HEAD", "--", ...tracked);
    return commit;
  });
}
