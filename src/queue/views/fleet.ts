import { hasElapsed, MINUTE } from "../../system/time/duration.js";
import type { Workspace } from "../../workspace/workspace.js";
import { hasTag, missingWorkerNote, readFleet, tagFor } from "../progress/fleet.js";
import { readLease } from "../progress/leases.js";
import type { NextStep } from "../readiness/next-steps.js";
import { readNextSteps } from "../readiness/read-next-steps.js";
import type { Snapshot } from "../store/snapshot.js";
import type { FleetView } from "./views.js";

/** The steps as a person should see them. The file says "running" from the moment that a job is handed to the engine. */
export function readShownSteps(workspace: Workspace, snapshot: Snapshot): NextStep[] {
  const steps = readNextSteps(workspace, snapshot);
  const fleet = snapshot.settings.engine && readFleet(workspace);
  if (!fleet) return steps;
  return steps.map((step): NextStep => {
    const run = step.status === "running" && step.item.id && readLease(workspace, step.item.id)?.job.run;
    const job = fleet.jobs.find((each) => each.run === run);
    if (!job) return step;
    if (job.isTaken) return { ...step, note: `On ${job.worker ?? "a worker that gives no name"}.` };
    const tag = tagFor(workspace, step.item);
    const whom = tag === null ? "a free worker" : `a worker with the tag or name "${tag}"`;
    return { ...step, status: "waiting", note: `It waits for ${whom}.` };
  });
}

/** Nothing asks the engine while the queue is idle, so an old fault may well have been mended. */
function isRecent(workspace: Workspace, time: number): boolean {
  return !hasElapsed(5 * MINUTE, time, workspace.now());
}

export function fleetProblems(workspace: Workspace, { asOf, failure, workers, waiting }: FleetView): string[] {
  if (failure) return [`The Postgres engine does not answer: ${failure}. "heartbeat doctor" tries it.`];
  if (!asOf || !isRecent(workspace, Date.parse(asOf))) return [];
  const able = workers.filter(({ state }) => state === "idle" || state === "busy");
  const tags = [...new Set(waiting.map(({ tag }) => tag))];
  return [
    ...workers.flatMap(({ name, state, problem }) =>
      state === "failing" ? `The worker ${name} cannot take jobs: ${problem}.` : [],
    ),
    ...tags.filter((tag) => !able.some((worker) => hasTag(worker, tag))).map(missingWorkerNote),
  ];
}

export function fleetView(workspace: Workspace, steps: NextStep[]): FleetView {
  const { at, workers = [], failure } = readFleet(workspace) ?? {};
  return {
    asOf: at ? new Date(at).toISOString() : null,
    failure: failure && isRecent(workspace, failure.at) ? failure.cause : null,
    workers: workers.map(({ name, tags, state, seenAt, item, problem }) => ({
      name,
      tags,
      state,
      lastSeen: new Date(seenAt).toISOString(),
      item: item ?? null,
      problem: problem ?? null,
    })),
    waiting: steps.flatMap(({ item, status, hold }) =>
      status === "waiting" && item.id && (item.status?.name === "running" || hold?.lacksWorker)
        ? { id: item.id, title: item.title, tag: tagFor(workspace, item) }
        : [],
    ),
  };
}
