import { forgetDispatch } from "../agenda/dispatches.js";
import type { Job, Outcome } from "../agenda/job.js";
import { type Lease, readLease, removeLease } from "../agenda/leases.js";
import { tellOwnersTurn } from "../agenda/owners-turn.js";
import type { StampedItem } from "../queue/item.js";
import { openItem, type Queue } from "../queue/parse.js";
import { clip, oneLine } from "../system/text.js";
import { type Change, changeLockedQueue, noChange } from "../workspace/change-queue.js";
import { readJournal } from "../workspace/journal.js";
import { tell } from "../workspace/notices.js";
import { withRepository } from "../workspace/repository-lock.js";
import { readSnapshot } from "../workspace/snapshot.js";
import type { Workspace } from "../workspace/workspace.js";
import { conclude, isQuiet } from "./conclusion.js";
import { land } from "./land.js";
import { memoryFiles } from "./memory.js";
import { maskResults, resultOf } from "./result-files.js";
import { homeOf } from "./worktree.js";

/** The item, if it still waits for this run. The owner may have ticked, cancelled or deleted it meanwhile. */
function awaiting(queue: Queue, job: Job, outcome: Outcome): StampedItem | undefined {
  const item = openItem(queue, job.id);
  if (item?.status?.name === "running") return item.attempts === job.attempt ? item : undefined;
  // With its status line gone it would run again, although the work has been done.
  return outcome.state !== "lost" && (item?.status?.name ?? "ready") === "ready" ? item : undefined;
}

async function afterLanding(workspace: Workspace, item: StampedItem, outcome: Outcome): Promise<Outcome> {
  if (outcome.state !== "done" || !outcome.commit) return outcome;
  const landing = await land(workspace, await homeOf(workspace, item.repo), item, outcome.commit);
  if (landing.state === "merged") return outcome;
  const step = {
    ...item.step,
    ...(landing.state === "conflict"
      ? ({ next: "work", commit: undefined } as const)
      : ({ next: "check", commit: outcome.commit } as const)),
  };
  return { ...outcome, state: "blocked", step, summary: `${landing.reason}\n${outcome.summary}` };
}

function planSettlement(
  workspace: Workspace,
  queue: Queue,
  job: Job,
  outcome: Outcome,
): Change & { settled?: StampedItem } {
  const item = awaiting(queue, job, outcome);
  const event = {
    type: "finished",
    run: job.run,
    item: job.id,
    title: job.title,
    summary: clip(outcome.summary.trim(), 2000),
    transcript: outcome.transcript,
  } as const;
  if (!item)
    return {
      edits: [],
      events: outcome.state === "lost" ? [] : [{ ...event, outcome: "discarded", status: "cancelled" }],
    };

  const concluded = conclude(item, job, outcome, workspace.now());
  const { line, files } = resultOf(workspace, job.id, outcome);
  // An interruption says nothing about the work, so the last real result stays for the next run to read.
  const result = outcome.state === "interrupted" ? {} : { result: line };
  const fields = { ...concluded.fields, ...result, cost: item.cost + (outcome.cost ?? 0) };
  return {
    settled: { ...item, ...fields },
    edits: [concluded.outcome === "quiet" ? { op: "remove", span: item.layout } : { op: "set", item, fields }],
    events: [
      {
        ...event,
        outcome: concluded.outcome,
        status: fields.status?.name ?? "ready",
        source: item.source ?? undefined,
      },
    ],
    files: { ...files, ...memoryFiles(workspace, job.id, outcome.memories, outcome.state === "done") },
    paths: job.step === "run" ? ["results"] : [],
  };
}

function tellOf(workspace: Workspace, item: StampedItem, outcome: Outcome): void {
  tellOwnersTurn(workspace, item);
  // What an agent's routine reports is its whole point, so it does not wait for the digest.
  const reports = !item.run && item.source?.startsWith("routine/") && !isQuiet(item, outcome);
  if (outcome.state !== "done" || !(outcome.announce || reports)) return;
  tell(workspace, {
    kind: "message",
    text: `${oneLine(item.title, 100)}\n${clip(outcome.summary, 3000)}`,
    urgent: item.priority === "p0",
  });
}

function isRecorded(workspace: Workspace, { job, since }: Lease): boolean {
  return readJournal(workspace, { since, types: ["finished"], containing: job.run }).length > 0;
}

/** Writes a finished lease's outcome into the queue. Any process may do it, and doing it twice changes nothing. */
export function settleLease(workspace: Workspace, id: string): Promise<void> {
  return withRepository(workspace, async () => {
    const lease = readLease(workspace, id);
    if (!lease?.outcome) return;
    if (isRecorded(workspace, lease)) return removeLease(workspace, id);
    // This first puts back what a stale save took, the item's id included.
    await changeLockedQueue(workspace, noChange);
    const item = awaiting(readSnapshot(workspace).queue, lease.job, lease.outcome);
    const outcome = item ? await afterLanding(workspace, item, lease.outcome) : lease.outcome;
    if (lease.job.step === "run") await maskResults(workspace);
    const { settled } = await changeLockedQueue(workspace, ({ queue }) =>
      planSettlement(workspace, queue, lease.job, outcome),
    );
    // After a failure the tick may decide differently. After anything else, its decision still stands.
    if (!settled || outcome.state === "failed" || outcome.state === "done") forgetDispatch(workspace, id);
    if (settled) tellOf(workspace, settled, outcome);
    removeLease(workspace, id);
  });
}
