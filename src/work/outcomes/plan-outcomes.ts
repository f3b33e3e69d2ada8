import type { StampedItem } from "../../queue/format/item.js";
import { openItem, type Queue } from "../../queue/format/parse.js";
import { needsOwnerNotices } from "../../queue/progress/needs-owner.js";
import type { PlannedFiles } from "../../queue/progress/results.js";
import { type Change, noChange } from "../../queue/store/change-queue.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { hostName } from "../../system/host-name.js";
import { clip } from "../../system/text/text.js";
import { formatExact } from "../../system/time/zone.js";
import type { Notice } from "../../workspace/alerts/alerts.js";
import { routineOf } from "../../workspace/source.js";
import type { Job, Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { withRun } from "../agent/earlier-runs.js";
import { memoryFiles } from "../agent/memory.js";
import { conclude } from "./conclusion.js";
import { resultOf } from "./result-files.js";
import { resultNotices } from "./result-notice.js";

/** The item, if it still waits for this run. The owner may have ticked, cancelled or deleted it meanwhile. */
export function awaiting(queue: Queue, job: Job, outcome: Outcome): StampedItem | undefined {
  const item = openItem(queue, job.id);
  if (item?.status?.name === "running") return item.attempts === job.attempt ? item : undefined;
  // With its status line gone it would run again, although the work has been done.
  return outcome.state !== "lost" && (item?.status?.name ?? "ready") === "ready" ? item : undefined;
}

function planOutcome(
  workspace: Workspace,
  snapshot: Snapshot,
  job: Job,
  outcome: Outcome,
  pending: PlannedFiles,
): Change & { updated?: StampedItem } {
  const { queue, settings } = snapshot;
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
  // A commit that has not been merged exists on this host alone, so the next step must run here.
  const { step } = concluded.fields;
  const pinned =
    step?.commit && settings.sync && !settings.engine ? { step: { ...step, host: hostName(workspace.env) } } : {};
  const fields = { ...concluded.fields, ...pinned, ...result, cost: item.cost + (outcome.cost ?? 0) };
  const routine = (!item.run || item.notify) && /^(done|quiet|failed)$/.test(concluded.outcome) && routineOf(item);
  const run = { at: formatExact(workspace.now(), queue.zone), outcome: concluded.outcome, summary: outcome.summary };
  return {
    updated: { ...item, ...fields },
    notices: [
      ...needsOwnerNotices(workspace, [{ op: "set", item, fields }], files),
      ...resultNotices(workspace, snapshot, item, outcome, pending),
    ],
    edits: [concluded.outcome === "quiet" ? { op: "remove", span: item.layout } : { op: "set", item, fields }],
    events: [
      {
        ...event,
        outcome: concluded.outcome,
        status: fields.status?.name ?? "ready",
        source: item.source ?? undefined,
      },
    ],
    files: {
      ...files,
      ...memoryFiles(workspace, item, outcome, pending),
      ...(routine && withRun(workspace, routine, run, pending)),
    },
    paths: job.step === "run" ? ["results"] : [],
  };
}

export interface Ended {
  job: Job;
  outcome: Outcome;
}

/** What finished jobs change in the queue, the results and the memory. */
export function planOutcomes(
  workspace: Workspace,
  snapshot: Snapshot,
  ended: Ended[],
): Change & { updated: Map<Job, StampedItem> } {
  const all = {
    ...noChange(),
    files: {},
    notices: [] as Notice[],
    paths: [] as string[],
    updated: new Map<Job, StampedItem>(),
  };
  for (const { job, outcome } of ended) {
    const {
      edits,
      events,
      notices = [],
      files,
      paths = [],
      updated,
    } = planOutcome(workspace, snapshot, job, outcome, all.files);
    all.edits.push(...edits);
    all.events.push(...events);
    all.notices.push(...notices);
    all.paths.push(...paths);
    Object.assign(all.files, files);
    if (updated) all.updated.set(job, updated);
  }
  return all;
}
