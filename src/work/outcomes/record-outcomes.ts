import type { StampedItem } from "../../queue/format/item.js";
import { forgetDispatch } from "../../queue/progress/dispatches.js";
import { readLeases, removeLease } from "../../queue/progress/leases.js";
import { notifyIfNeedsOwner } from "../../queue/progress/needs-owner.js";
import { changeLockedQueue, noChange } from "../../queue/store/change-queue.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { clip, oneLine } from "../../system/text/text.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { notify } from "../../workspace/state/alerts.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { mergeIfDone } from "../branches/merge-branch.js";
import { isQuiet } from "./conclusion.js";
import { awaiting, type Ended, planOutcomes } from "./plan-outcomes.js";
import { maskResults } from "./result-files.js";

function notifyOfOutcome(workspace: Workspace, item: StampedItem, outcome: Outcome): void {
  notifyIfNeedsOwner(workspace, item);
  // What an agent's routine reports is its whole point, so it does not wait for the digest.
  const reports = !item.run && item.source?.startsWith("routine/") && !isQuiet(item, outcome);
  if (outcome.state !== "done" || !(outcome.announce || reports)) return;
  notify(workspace, {
    kind: "message",
    text: `${oneLine(item.title, 100)}\n${clip(outcome.summary, 3000)}`,
    urgent: item.priority === "p0",
  });
}

/** The leases whose outcome is not in the journal yet. Those of a recording that a crash cut short are removed. */
function unrecorded(workspace: Workspace): Ended[] {
  const finished = readLeases(workspace).flatMap(({ job, outcome, since }) => (outcome ? { job, outcome, since } : []));
  const since = Math.min(workspace.now(), ...finished.map((lease) => lease.since));
  const recorded = new Set(
    finished.length > 0 ? readJournal(workspace, { since, types: ["finished"] }).map(({ run }) => run) : [],
  );
  for (const { job } of finished) if (recorded.has(job.run)) removeLease(workspace, job.id);
  return finished.filter(({ job }) => !recorded.has(job.run));
}

async function recordLocked(workspace: Workspace): Promise<void> {
  const finished = unrecorded(workspace);
  if (finished.length === 0) return;
  // This first puts back what a stale save took, the items' ids included.
  await changeLockedQueue(workspace, noChange);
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
    // After a failure the tick may decide differently. After anything else, its decision still stands.
    if (!item || outcome.state === "failed" || outcome.state === "done") forgetDispatch(workspace, job.id);
    if (item) notifyOfOutcome(workspace, item, outcome);
    removeLease(workspace, job.id);
  }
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
