import { QUEUE_FILE, queueFiles } from "../queue-file.js";
import { stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { changedFiles, commitOnly, commitPending } from "./commits.js";
import { gitOf, unlessFailed } from "./git.js";

/** Gives the owner's own edits a commit of their own, so that the history shows who did what. */
export async function commitOwnersEdits(workspace: Workspace): Promise<void> {
  await commitPending(workspace);
  if (
    stored.pendingCommit.read(workspace) ||
    (await changedFiles(gitOf(workspace), queueFiles(workspace))).length === 0
  )
    return;
  const configured = gitOf(workspace, { author: "configured", purpose: "queue" });
  const hasIdentity =
    (await unlessFailed(configured("config", "user.email"))) && (await unlessFailed(configured("config", "user.name")));
  const git = hasIdentity ? configured : gitOf(workspace, { author: "owner", purpose: "queue" });
  // A refusal here meets heartbeat's own commit next, which reports it.
  await commitOnly(workspace, git, queueFiles(workspace), `Edit ${QUEUE_FILE}`).catch(() => undefined);
}
