import { setTimeout as sleep } from "node:timers/promises";
import { describeFailure, type Engine, type EngineSetting } from "../../adapters/fleet/engine.js";
import { handOnJob, holderOf, type JobRow, readJobs, withdrawJob } from "../../adapters/fleet/jobs.js";
import type { WorkerRow } from "../../adapters/fleet/workers.js";
import { isOpen } from "../../queue/format/item.js";
import { openItem } from "../../queue/format/parse.js";
import { clearMissingWorker, hasTag, noteMissingWorker, readMissingTags, tagFor } from "../../queue/progress/fleet.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { clearAlert, notify, raiseTrouble } from "../../workspace/alerts/alerts.js";
import { readPause } from "../../workspace/state/pause.js";
import type { Job } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { jobId } from "./messages.js";
import { type Survey, surveyFleet } from "./survey.js";

const POLL_MS = 100;
const SURVEY_MS = 500;

/** Tries until the database is back. Undefined when this process is stopped meanwhile. */
export async function retryUntilUp<T>(workspace: Workspace, act: () => Promise<T>): Promise<T | undefined> {
  const since = performance.now();
  let isRaised = false;
  while (!workspace.signal?.aborted) {
    try {
      const result = await act();
      if (isRaised) clearAlert(workspace, "engine");
      return result;
    } catch (error) {
      if (!isRaised && performance.now() - since > 30 * SECOND) {
        const cause = describeFailure(workspace, error);
        raiseTrouble(workspace, "engine", `The Postgres engine does not answer, so its work waits: ${cause}.`);
        isRaised = true;
      }
      await sleep(SECOND);
    }
  }
  return undefined;
}

function tagOfQueue({ name }: EngineSetting, queue: string): string | null {
  return queue === name ? null : queue.slice(name.length + 1);
}

function isServed(setting: EngineSetting, { workers, jobs }: Survey, tag: string | null): boolean {
  const serves = ({ name, tags, problem, silentFor, lostAfter }: WorkerRow): boolean =>
    silentFor <= lostAfter && !problem && hasTag({ name, tags }, tag);
  // A worker of the first release shows only by the job that it holds.
  const hasUnlisted = (row: JobRow): boolean =>
    row.state === "active" && !holderOf(row) && (tag === null || tagOfQueue(setting, row.name) === tag);
  return workers.some(serves) || [...jobs.values()].some(hasUnlisted);
}

/** Surveys the fleet, and lets go of the work whose worker has come, or that is no longer wanted. */
export async function reviewFleet(workspace: Workspace, engine: Engine, setting: EngineSetting): Promise<Survey> {
  const survey = await surveyFleet(workspace, engine.connections, setting.name);
  for (const tag of readMissingTags(workspace)) {
    const items = usableSnapshot(workspace)?.queue.items;
    const isWanted = items?.some((item) => isOpen(item) && !item.remind && tagFor(workspace, item) === tag) ?? true;
    if (!isWanted || isServed(setting, survey, tag)) clearMissingWorker(workspace, tag);
  }
  return survey;
}

/** Null is a job that the engine does not know, and undefined one that goes on after this process has stopped. */
type Ending = JobRow | null | undefined;

interface Watched {
  job: Job;
  resolve(ending: Ending): void;
  /** When it was first seen waiting with no worker that could take it. */
  unservedSince?: number | undefined;
}

/** Gives a function that waits until a job has ended. Meanwhile it hands on dead workers' jobs and takes back unwanted ones. */
export function watchJobs(workspace: Workspace, engine: Engine, setting: EngineSetting): (job: Job) => Promise<Ending> {
  const { boss, connections } = engine;
  const watched = new Map<string, Watched>();
  let surveyedAt = Number.NEGATIVE_INFINITY;
  let failedAt = Number.NEGATIVE_INFINITY;

  const supervise = async (survey: Survey, entry: Watched, row: JobRow): Promise<void> => {
    const now = performance.now();
    const tag = tagOfQueue(setting, row.name);
    const isUnserved = ["created", "retry"].includes(row.state) && !isServed(setting, survey, tag);
    entry.unservedSince = isUnserved ? (entry.unservedSince ?? now) : undefined;
    // After an outage the workers need their time to be heard again.
    if (now - failedAt < setting.lostAfter) return;
    if (now - (entry.unservedSince ?? now) > setting.lostAfter) {
      noteMissingWorker(workspace, tag);
      await withdrawJob(connections, row);
    }
    const holder = survey.workers.find(({ id }) => id === holderOf(row));
    if (holderOf(row) && (holder?.isLost ?? true) && (await handOnJob(connections, row))) {
      const who = holder ? `The worker ${holder.name}` : "A worker";
      const text = `${who} went silent, so "${oneLine(entry.job.title, 60)}" (${entry.job.id}) was taken from it.`;
      notify(workspace, { kind: "alert", text });
    }
  };

  const poll = async (): Promise<void> => {
    const asked = [...watched];
    const rows = await readJobs(connections, [...watched.keys()]);
    const queue = usableSnapshot(workspace)?.queue;
    const isKilled = readPause(workspace)?.killed;
    for (const [id, { job, resolve }] of asked) {
      const row = rows.get(id) ?? null;
      if (!row || row.isArchived || ["completed", "failed", "cancelled"].includes(row.state)) {
        watched.delete(id);
        if (row?.state === "completed" && readMissingTags(workspace).length > 0)
          clearMissingWorker(workspace, tagOfQueue(setting, row.name));
        resolve(row);
      } else if (isKilled || (queue?.byId.has(job.id) && !openItem(queue, job.id))) await boss.cancel(row.name, id);
    }
    if (performance.now() - surveyedAt < SURVEY_MS) return;
    const survey = await reviewFleet(workspace, engine, setting);
    surveyedAt = performance.now();
    for (const [id, entry] of watched) {
      const row = survey.jobs.get(entry.job.id);
      if (row?.id === id) await supervise(survey, entry, row);
    }
  };

  const pollOnce = (): Promise<boolean> =>
    poll().then(
      () => true,
      (error) => {
        failedAt = performance.now();
        throw error;
      },
    );
  let isPolling = false;
  const keepPolling = async (): Promise<void> => {
    isPolling = true;
    while (watched.size > 0 && (await sleep(POLL_MS).then(() => retryUntilUp(workspace, pollOnce))));
    for (const { resolve } of watched.values()) resolve(undefined);
    watched.clear();
    isPolling = false;
  };
  return (job) =>
    new Promise((resolve) => {
      watched.set(jobId(job), { job, resolve });
      if (!isPolling) void keepPolling();
    });
}
