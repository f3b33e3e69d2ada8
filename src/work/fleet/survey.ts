import type { Pool as Connections } from "pg";
import { connectionsTo, describeFailure, type EngineSetting } from "../../adapters/fleet/engine.js";
import { holderOf, type JobRow, readJobs } from "../../adapters/fleet/jobs.js";
import { readWorkers, type WorkerRow } from "../../adapters/fleet/workers.js";
import { type FleetRecord, readFleet, writeFleet } from "../../queue/progress/fleet.js";
import { readLeases } from "../../queue/progress/leases.js";
import { SECOND } from "../../system/time/duration.js";
import type { Workspace } from "../../workspace/workspace.js";
import { jobId } from "./messages.js";

export interface Survey {
  workers: WorkerRow[];
  /** The jobs that this host has handed out, by their item's id. */
  jobs: Map<string, JobRow>;
}

function stateOf(worker: WorkerRow, item: string | undefined): FleetRecord["workers"][number]["state"] {
  if (worker.silentFor > worker.lostAfter) return "lost";
  if (worker.problem) return "failing";
  return item ? "busy" : "idle";
}

/** Asks the engine who is there and who has which job, and keeps the answer for `status`. */
export async function surveyFleet(workspace: Workspace, connections: Connections, engine: string): Promise<Survey> {
  const out = readLeases(workspace).flatMap(({ job, outcome }) => (outcome ? [] : job));
  // Jobs first: a worker is listed before it takes one, so each holder that is alive is then found.
  const rows = await readJobs(connections, out.map(jobId));
  const workers = await readWorkers(connections, engine);
  const jobs = new Map<string, JobRow>();
  const itemOf = new Map<string | undefined, string>();
  const shown = out.map((job) => {
    const row = rows.get(jobId(job));
    const worker = row && workers.find(({ id }) => id === holderOf(row));
    if (row) jobs.set(job.id, row);
    itemOf.set(worker?.id, job.id);
    return { run: job.run, isTaken: row?.state === "active" || row?.state === "completed", worker: worker?.name };
  });
  const at = workspace.now();
  writeFleet(workspace, {
    at,
    jobs: shown,
    workers: workers.map((worker) => ({
      name: worker.name,
      tags: worker.tags,
      state: stateOf(worker, itemOf.get(worker.id)),
      seenAt: Math.round(at - worker.silentFor),
      item: itemOf.get(worker.id),
      problem: worker.problem ?? undefined,
    })),
  });
  return { workers, jobs };
}

/** A brief survey for someone who looks. If the database does not answer, the last one stays, with the reason. */
export async function surveyBriefly(workspace: Workspace, setting: EngineSetting): Promise<void> {
  const connections = connectionsTo(workspace, setting, 2 * SECOND);
  try {
    await surveyFleet(workspace, connections, setting.name);
  } catch (error) {
    // The tables are made by the first worker or wake.
    const isUnused = (error as { code?: string }).code === "42P01";
    const failure = isUnused ? undefined : { at: workspace.now(), cause: describeFailure(workspace, error) };
    writeFleet(workspace, { workers: [], jobs: [], ...readFleet(workspace), failure });
  } finally {
    await connections.end();
  }
}
