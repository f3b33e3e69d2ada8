import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describeFailure, type Engine, openEngine } from "../../adapters/fleet/engine.js";
import { completeJob, retakeJob, type Taken, takeJob } from "../../adapters/fleet/jobs.js";
import type { WorkerSign } from "../../adapters/fleet/workers.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { outageOf } from "../../adapters/runners/outages.js";
import type { Reservation } from "../../queue/budget/gate.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { explain, refuse } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { randomToken } from "../../system/hash.js";
import { hostName, shortName } from "../../system/host-name.js";
import { clipStart } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { profileForJob } from "../../workspace/settings/profiles.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { branchOf } from "../../workspace/terms.js";
import { type Workspace, withStopSignal } from "../../workspace/workspace.js";
import { checkoutOf, tipOf } from "../branches/checkout.js";
import { abandon, performHere } from "../perform.js";
import { fetchBranches, pushBranch } from "./branches.js";
import { type FleetJob, type FleetResult, pack, unpack } from "./messages.js";
import { type SignOfLife, startSignOfLife } from "./sign-of-life.js";
import { catchUpClone, resultsAsCommit } from "./worker-clone.js";

const IDLE_MS = 250;

function reservationFor(
  workspace: Workspace,
  settings: Settings,
  { job, reservation }: FleetJob,
): Reservation | undefined {
  if (!reservation) return undefined;
  const profile = profileForJob(workspace, job);
  const candidate = candidatesFor(settings, "work", profile).find(({ model }) => model === reservation.model);
  if (!candidate) throw new Error(`${hostName(workspace.env)} has no runner for ${reservation.model}.`);
  return { ...candidate, ...reservation, item: job.id };
}

async function runJob(workspace: Workspace, order: FleetJob, seen: { files?: string }): Promise<FleetResult> {
  const { job, item } = order;
  const isCommand = job.step === "run";
  const remote = readSnapshot(workspace).settings.sync?.remote;
  if (!remote && !isCommand)
    throw new Error('Agent work on a fleet comes back through a remote. Add "sync" to HEARTBEAT.md.');
  if (remote && (seen.files !== order.files || !isCommand || item.after.length > 0))
    await catchUpClone(workspace, remote);
  seen.files = order.files;

  const read = readSnapshot(workspace);
  // Only the writer changes the queue and the hosts' records, so here nothing may sync.
  const snapshot = { ...read, settings: { ...read.settings, sync: undefined } };
  const reservation = reservationFor(workspace, snapshot.settings, order);
  const checkout = await checkoutOf(workspace, isCommand ? null : item.repo);
  if (!isCommand) await fetchBranches(workspace, read.settings, checkout);
  const earlier = isCommand ? undefined : await tipOf(checkout, branchOf(job.id));

  let outcome = await performHere(workspace, { job, item, snapshot, reservation, byRule: false });
  const results =
    remote && isCommand && outcome.state === "done" ? await resultsAsCommit(workspace, job.id) : undefined;
  if (results && outcome.state === "done") outcome = { ...outcome, commit: results };
  if (results || !isCommand) await pushBranch(workspace, read.settings, checkout, job.id, earlier);
  const outage = outcome.state === "interrupted" && reservation ? outageOf(workspace, reservation) : undefined;
  const transcript =
    outcome.transcript && clipStart(readBytes(join(workspace.dir, outcome.transcript))?.toString() ?? "", 250_000);
  return {
    outcome,
    transcript,
    outage: outage && { cause: `on ${hostName(workspace.env)}, ${outage.note}`, until: outage.until },
  };
}

interface Worker {
  engine: Engine;
  life: SignOfLife;
  seen: { files?: string };
  /** Says what the database answered, once for as long as that stays the same. */
  complain(error: unknown): void;
}

/** Does one job, and ends it early if it is no longer this worker's. Gives the line to print. */
async function runTaken(workspace: Workspace, { engine, life, seen, complain }: Worker, taken: Taken): Promise<string> {
  const order = unpack<FleetJob>(taken.data);
  const signal = withStopSignal(workspace, life.guard(taken));
  // An earlier try may have died on this very machine.
  if (taken.retryCount > 0 || order.job.attempt > 1) await abandon(workspace, order.job, "");
  const result = await runJob({ ...workspace, signal }, order, seen).catch((error): FleetResult => {
    const state = signal.aborted ? "interrupted" : "failed";
    return { outcome: { state, summary: workspace.mask(explain(error)), cost: order.job.reserved ?? 0 } };
  });
  life.release();

  const { state } = result.outcome;
  for (;;) {
    try {
      const isTaken = await completeJob(engine.connections, taken, pack(result), state !== "interrupted");
      return `${order.job.id} ${order.job.title}: ${isTaken ? state : "its lease is gone, so its result was refused"}`;
    } catch (error) {
      if (workspace.signal?.aborted) throw error;
      complain(error);
      await sleep(SECOND);
    }
  }
}

/** Takes jobs one at a time until the workspace's signal: those for its tags or its host's name first. */
export async function runWorker(workspace: Workspace, tags: string[], say: (line: string) => void): Promise<void> {
  const setting = readSnapshot(workspace).settings.engine;
  if (!setting)
    refuse("settings", "This workspace has no engine.", 'Add "engine: { type: postgres, url: … }" to HEARTBEAT.md.');
  const sign: WorkerSign = {
    id: randomToken(),
    name: hostName(workspace.env),
    tags: tags.map(shortName),
    lostAfter: setting.lostAfter,
    problem: null,
  };
  const complaints = new Set<string>();
  const complain = (error: unknown): void => {
    const cause = describeFailure(workspace, error);
    if (!complaints.has(cause)) say(`The Postgres engine fails: ${cause}. Trying again.`);
    complaints.add(cause);
  };
  const engine = await openEngine(workspace, setting);
  let life: SignOfLife | undefined;
  try {
    const queues: string[] = [];
    for (const tag of [...tags, sign.name, null]) queues.push(await engine.queue(tag));
    life = await startSignOfLife(engine, setting, sign, complain);
    say(`Taking work from ${queues.join(", ")}.`);
    const worker = { engine, life, seen: {}, complain };
    while (!workspace.signal?.aborted) {
      let taken: Taken | undefined;
      try {
        if (sign.problem) taken = await retakeJob(engine.connections, queues, sign.id);
        if (life.isHeard()) {
          taken ??= await takeJob(engine.connections, queues, sign.id);
          if (sign.problem) {
            say("The Postgres engine works again.");
            complaints.clear();
          }
        }
        sign.problem = null;
      } catch (error) {
        sign.problem = describeFailure(workspace, error);
        complain(error);
      }
      if (taken) say(await runTaken(workspace, worker, taken));
      else await sleep(sign.problem ? SECOND : IDLE_MS);
    }
  } finally {
    await life?.stop();
    await engine.close();
  }
}
