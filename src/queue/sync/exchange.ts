import { explain, HeartbeatError, refuse } from "../../system/error.js";
import { hostName } from "../../system/host-name.js";
import { changedFiles } from "../../workspace/git/commits.js";
import { isOffline, noteNameOurs, noteOffline, noteOnline, Offline } from "../../workspace/git/connection.js";
import { gitOf, refuseUnfinished, repositoryOf } from "../../workspace/git/git.js";
import { readClone } from "../../workspace/git/machine.js";
import { commitOwnersEdits } from "../../workspace/git/owners-edits.js";
import { remoteOf } from "../../workspace/git/remote.js";
import { withScratchCommit } from "../../workspace/git/scratch-commit.js";
import { queueFiles, readQueueBytes } from "../../workspace/queue-file.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { isAsLastSeen, rememberAsSeen, repairsOf } from "../store/last-seen.js";
import { usableSnapshot } from "../store/snapshot.js";
import { checkName, type Files, withMark } from "./claim-name.js";
import { mergeCommits } from "./merge-commits.js";

// All of this runs under the repository's lock.

/** A file that cannot be used may have conflict markers, and a stale save must be repaired before it spreads. */
async function commitIfUsable(workspace: Workspace): Promise<void> {
  const snapshot = usableSnapshot(workspace);
  if (snapshot && repairsOf(workspace, snapshot).edits.length === 0) await commitOwnersEdits(workspace);
}

/** Brings a commit into the checkout, and gives the new HEAD. */
async function mergeRemote(workspace: Workspace, theirs: string | undefined, zone: string): Promise<string> {
  const git = gitOf(workspace, { hooks: false, purpose: "queue" });
  for (let tries = 1; ; tries++) {
    await commitIfUsable(workspace);
    const ours = await git("rev-parse", "HEAD");
    if (!theirs || theirs === ours) return ours;
    const [ahead, behind] = (await git("rev-list", "--left-right", "--count", `${ours}...${theirs}`))
      .split("\t")
      .map(Number);
    if (behind === 0) return ours;
    const target = ahead === 0 ? theirs : await mergeCommits(workspace, ours, theirs, zone);
    try {
      await git("merge", "--ff-only", "--no-autostash", "--no-overwrite-ignore", target);
    } catch (error) {
      // The owner may have saved just now.
      if (tries < 3 && (await changedFiles(git, queueFiles(workspace))).length > 0) continue;
      throw error;
    }
    // What came in may be someone's stale save, which must stay recognisable until it is repaired.
    const snapshot = isAsLastSeen(workspace) ? undefined : usableSnapshot(workspace);
    if (snapshot && repairsOf(workspace, snapshot).edits.length === 0) rememberAsSeen(workspace, snapshot);
    return target;
  }
}

/** Follows a fetched commit if this clone has no change of its own, and says whether that was so. */
export async function fastForward(workspace: Workspace, theirs: string | undefined, zone: string): Promise<boolean> {
  const git = gitOf(workspace);
  await refuseUnfinished(workspace);
  if (!theirs || (await changedFiles(git, queueFiles(workspace))).length > 0) return false;
  if ((await git("rev-list", "--count", `${theirs}..HEAD`)) !== "0") return false;
  await mergeRemote(workspace, theirs, zone);
  return true;
}

/** Gives the commit, if the remote took it. Only then does it come into the checkout. */
async function pushFiles(
  workspace: Workspace,
  settings: Settings,
  files: Files,
  message: string,
): Promise<string | undefined> {
  const { prefix } = await repositoryOf(workspace);
  const commit = await withScratchCommit(workspace, async (draft) => {
    const parent = await draft.git("rev-parse", "HEAD");
    await draft.git("read-tree", parent);
    for (const [path, content] of Object.entries(files)) await draft.put(prefix + path, content);
    return draft.commit([parent], message);
  });
  const isAccepted = await (await remoteOf(workspace, settings.sync?.remote ?? "origin")).push(commit);
  if (isAccepted) await mergeRemote(workspace, commit, settings.timezone);
  return isAccepted ? commit : undefined;
}

async function unlessOffline<T>(workspace: Workspace, act: () => Promise<T>): Promise<T | undefined> {
  try {
    return await act();
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    noteOffline(workspace, explain(error));
    return undefined;
  }
}

/**
 * Fetches, merges and pushes until both sides are the same, and it is settled whose this host's name is. Whatever
 * prevents that makes the host offline.
 */
export async function exchange(
  workspace: Workspace,
  settings: Settings,
  pushFirst = false,
  takeOver = false,
): Promise<void> {
  await unlessOffline(workspace, async () => {
    const remote = await remoteOf(workspace, settings.sync?.remote ?? "origin");
    let hasPushed = pushFirst && !isOffline(workspace, settings) && (await remote.push("HEAD"));
    for (let round = 0, isLevel = hasPushed; ; round++) {
      if (round === 20) refuse("busy", "The remote keeps moving.");
      if (!isLevel) {
        const theirs = await remote.fetch();
        const ours = await mergeRemote(workspace, theirs, settings.timezone);
        if (ours !== theirs && !(await remote.push(ours))) continue;
        hasPushed ||= ours !== theirs;
      }
      const needsName = !workspace.isPassive || (await readClone(workspace)).earlier.length > 0;
      const mayClaim = takeOver || (needsName && (await checkName(workspace, settings)));
      // A clone that only follows the remote claims nothing, and so makes no commit.
      const files = mayClaim && (hasPushed || takeOver) ? await withMark(workspace, settings) : {};
      const subject = `Claim the name ${hostName(workspace.env)}`;
      if (Object.keys(files).length === 0 || (await pushFiles(workspace, settings, files, subject))) break;
      isLevel = false;
    }
    if (takeOver) noteNameOurs(workspace);
    noteOnline(workspace);
  });
}

/**
 * Commits files on the remote first, and in the checkout only once the push is accepted, so a change that
 * lost the race has nothing to undo. Gives the commit, or undefined if the plan has to be made again.
 */
export async function publish(
  workspace: Workspace,
  settings: Settings,
  expected: Buffer,
  files: Files,
  message: string,
): Promise<string | undefined> {
  await commitOwnersEdits(workspace);
  if (!readQueueBytes(workspace).equals(expected)) return undefined;
  const outcome = await unlessOffline(workspace, async () => {
    if ((await changedFiles(gitOf(workspace), queueFiles(workspace))).length > 0)
      refuse("git", "git refuses to commit the queue.");
    if (!(await checkName(workspace, settings))) return undefined;
    return { commit: await pushFiles(workspace, settings, await withMark(workspace, settings, files), message) };
  });
  if (!outcome) throw new Offline();
  return outcome.commit;
}
