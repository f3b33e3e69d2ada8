import { explain, HeartbeatError } from "../../system/error.js";
import { changedFiles } from "../../workspace/git/commits.js";
import { isOffline, noteOffline } from "../../workspace/git/connection.js";
import { gitOf, refuseUnfinished } from "../../workspace/git/git.js";
import { remoteOf } from "../../workspace/git/remote.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { followPrompts } from "../../workspace/prompt-copies/update.js";
import { queueFiles } from "../../workspace/queue-file.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { changeLockedQueue, noChange } from "../store/change-queue.js";
import { usableSnapshot } from "../store/snapshot.js";
import { exchange } from "./exchange.js";

/** What an idle pulse asks: whether either side has something that the other lacks. It fetches nothing. */
export async function isOutOfStep(workspace: Workspace, remote: string): Promise<boolean> {
  const git = gitOf(workspace);
  try {
    const theirs = await (await remoteOf(workspace, remote)).peek();
    if (isOffline(workspace, { sync: { remote } }) || theirs !== (await git("rev-parse", "HEAD"))) return true;
    return (await changedFiles(git, queueFiles(workspace))).length > 0;
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    noteOffline(workspace, explain(error));
    return false;
  }
}

/** It also works when the file is broken, since the mended one may be waiting on the remote. */
export async function sync(workspace: Workspace, { takeOver = false } = {}): Promise<void> {
  const settings = lastGoodSettings(workspace);
  if (!settings.sync) return;
  await withRepository(workspace, async () => {
    await refuseUnfinished(workspace);
    if (takeOver) await exchange(workspace, settings, false, true);
    await (usableSnapshot(workspace) ? changeLockedQueue(workspace, noChange) : exchange(workspace, settings));
  });
}

/** Another host may have updated the prompts already, so that is done only when in step, and pushed at once. */
export async function syncPrompts(workspace: Workspace): Promise<void> {
  const settings = lastGoodSettings(workspace);
  if (isOffline(workspace, settings) || !(await followPrompts(workspace))) return;
  await withRepository(workspace, () => exchange(workspace, settings, true));
}
