import { join } from "node:path";
import { listFolder } from "../../system/files/files.js";
import type { Workspace } from "../workspace.js";
import { gitOf, repositoryOf } from "./git.js";

/** Sends the LFS objects of a commit ahead of its push. That is the pre-push hook's job, and hooks are off. */
export async function pushLargeFiles(workspace: Workspace, dir: string, remote: string, commit: string): Promise<void> {
  const { commonDir } = await repositoryOf(workspace, dir);
  if (listFolder(join(commonDir, "lfs", "objects")).length === 0) return;
  // A git that prints nothing is taken to hang.
  const env = { SSH_ASKPASS_REQUIRE: "never", GIT_LFS_FORCE_PROGRESS: "1" };
  await gitOf(workspace, { dir, hooks: false, env })("lfs", "push", remote, commit);
}
