import { forgetDispatch } from "../../queue/progress/dispatches.js";
import { readLeases, removeLease } from "../../queue/progress/leases.js";
import { reportFailedRuns } from "../../queue/progress/needs-owner.js";
import { changeLockedQueue, noChange } from "../../queue/store/change-queue.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { clearAlert } from "../../workspace/alerts/alerts.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { routineOf } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";
import { mergeIfDone } from "../branches/merge-branch.js";
import { awaiting, type Ended, planOutcomes } from "./plan-outcomes.js";
import { maskResults } from "./result-files.js";

/** The leases whose outcome is not in the journal yet. Those of a recording that a crash cut short are removed. */
function unrecorded(workspace: Workspace): Ended[] {
  const finished = readLeases(workspace).flatMap(({ job, outcome, since }) => (outcome ? { job, outcome, since } : []));
  const since = Math.min(workspace.now(), ...finished.map((lease) => lease.since));
  const recorded = new Set(
    (finished.length > 0 ? [false, true] : [])
      .flatMap((fromBackup) => readJournal(workspace, { since, types: ["finished"], fromBackup }))
      .map(({ run }) => run),
  );
  for (const { job } of finished) if (recorded.has(job.run)) removeLease(workspace, job.id);
  return finished.filter(({ job }) => !recorded.has(job.run));
}

async function recordLocked(workspace: Workspace): Promise<void> {
  if (!readLeases(workspace).some(({ outcome }) => outcome)) return;
  // This first finishes a change that a crash cut short, and puts back what a stale save took, the items' ids included.
  await changeLockedQueue(workspace, noChange);
  const finished = unrecorded(workspace);
  const ended: Ended[] = [];
  const errors: unknown[] = [];
  for (const { job, outcome } of finished) {
    const item = awaiting(readSnapshot(workspace).queue, job, outcome);
    await Promise.resolve(item ? mergeIfDone(workspace, item, outcome) : outcome).then(
      (landed) => ended.push({ job, outcome: landed }),
      (error) => errors.push(error),
    );
  }
  if (ended.some(({ job }) => job.step === "run")) await maskResults(workspace);
  const { updated } = await changeLockedQueue(workspace, (snapshot) => planOutcomes(workspace, snapshot, ended));
  for (const { job, outcome } of ended) {
    const item = updated.get(job);
    if (item && routineOf(item) && outcome.state === "done") clearAlert(workspace, `routine/${routineOf(item)}`);
    // After a failure the tick may decide differently. After anything else, its decision still stands.
    if (!item || outcome.state === "failed" || outcome.state === "done") forgetDispatch(workspace, job.id);

    removeLease(workspace, job.id);
  }
  reportFailedRuns(workspace, readSnapshot(workspace).queue);
  if (errors.length > 0) throw errors[0];
}

const waiting = new WeakMap<Workspace, Promise<void>>();

/**
 * Writes the outcomes of all finished leases into the queue, in one commit. Any process may do it, and doing it
 * twice changes nothing. Workers that finish while one recording is under way share the next.
 */
export function recordOutcomes(workspace: Workspace): Promise<void> {
  const begin = (): Promise<void> => {
    waiting.delete(workspace);
    return recordLocked(workspace);
  };
  const next: Promise<void> =
    waiting.get(workspace) ??
    withRepository(workspace, begin).finally(() => waiting.get(workspace) === next && waiting.delete(workspace));
  waiting.set(workspace, next);
  return next;
}
