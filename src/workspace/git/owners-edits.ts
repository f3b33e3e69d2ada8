import { QUEUE_FILE, queueFiles } from "../queue-file.js";
import { forgetEndedWatches, noteQueueEdit, OWN_REFLOG_ACTION } from "../state/control-files.js";
import { stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { changedFiles, commitOnly, commitPending } from "./commits.js";
import { type Git, gitOf, unlessFailed } from "./git.js";

async function ownersGit(workspace: Workspace): Promise<Git> {
  const options = { purpose: "queue", env: { GIT_REFLOG_ACTION: OWN_REFLOG_ACTION } };
  const configured = gitOf(workspace, { ...options, author: "configured" });
  const hasIdentity =
    (await unlessFailed(configured("config", "user.email"))) && (await unlessFailed(configured("config", "user.name")));
  return hasIdentity ? configured : gitOf(workspace, { ...options, author: "owner" });
}

/**
 * Gives edits that heartbeat did not make a commit of their own, so that the history shows who did what. They are the
 * owner's, unless an agent could have made them.
 */
export async function commitOwnersEdits(workspace: Workspace): Promise<void> {
  await commitPending(workspace);
  if (stored.pendingCommit.read(workspace)) return;
  const files = queueFiles(workspace);
  if ((await changedFiles(gitOf(workspace), files)).length === 0) return forgetEndedWatches(workspace);
  const suspects = noteQueueEdit(workspace);
  const env = { GIT_AUTHOR_NAME: "unknown", GIT_AUTHOR_EMAIL: "unknown@localhost" };
  const [git, message] =
    suspects.length > 0
      ? [
          gitOf(workspace, { purpose: "queue", env }),
          `${QUEUE_FILE} changed while an agent worked on ${suspects.join(", ")}`,
        ]
      : [await ownersGit(workspace), `Edit ${QUEUE_FILE}`];
  // A refusal here meets heartbeat's own commit next, which reports it.
  await commitOnly(workspace, git, files, message).then(
    () => forgetEndedWatches(workspace),
    () => undefined,
  );
}
