import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type PgBoss from "pg-boss";
import { type Engine, openEngine } from "../../adapters/fleet/engine.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { outageOf } from "../../adapters/runners/outages.js";
import type { Reservation } from "../../queue/budget/gate.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { explain, refuse } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { hostName } from "../../system/host-name.js";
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
import { catchUpClone, resultsAsCommit } from "./worker-clone.js";

const IDLE_MS = 250;

type Leased = PgBoss.JobWithMetadata<object>;

// pg-boss would let any holder complete an active job, also one whose lease has passed to the next try.
const STILL_MINE = `SELECT 1 FROM pgboss.job WHERE name = $1 AND id = $2 AND state = 'active' AND retry_count = $3
  AND started_on + expire_in > now()`;

/** Says whether the result was taken. */
async function complete(
  { boss, connections }: Engine,
  { name, id, retryCount }: Leased,
  result: FleetResult,
): Promise<boolean> {
  const client = await connections.connect();
  try {
    await client.query("BEGIN");
    const isMine = (await client.query(`${STILL_MINE} FOR UPDATE`, [name, id, retryCount])).rowCount === 1;
    if (isMine)
      await boss.complete(name, id, pack(result), { db: { executeSql: (text, values) => client.query(text, values) } });
    await client.query("COMMIT");
    client.release();
    return isMine;
  } catch (error) {
    client.release(true);
    throw error;
  }
}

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

/** Does one job, and ends it early if the engine has cancelled it or let its lease expire. */
async function runLeased(
  workspace: Workspace,
  engine: Engine,
  leased: Leased,
  seen: { files?: string },
): Promise<string> {
  const order = unpack<FleetJob>(leased.data);
  // An earlier try may have died on this very machine.
  if (leased.retryCount > 0 || order.job.attempt > 1) await abandon(workspace, order.job, "");
  const revoked = new AbortController();
  const watch = setInterval(() => {
    engine.connections.query(STILL_MINE, [leased.name, leased.id, leased.retryCount]).then(
      ({ rowCount }) => rowCount || revoked.abort(),
      () => undefined,
    );
  }, 2 * SECOND);
  const signal = withStopSignal(workspace, revoked.signal);
  const result = await runJob({ ...workspace, signal }, order, seen)
    .catch(
      (error): FleetResult => ({
        outcome: { state: "failed", summary: workspace.mask(explain(error)), cost: order.job.reserved ?? 0 },
      }),
    )
    .finally(() => clearInterval(watch));

  for (;;) {
    try {
      const isTaken = await complete(engine, leased, result);
      return `${order.job.id} ${order.job.title}: ${isTaken ? result.outcome.state : "its lease is gone, so its result was refused"}`;
    } catch (error) {
      if (workspace.signal?.aborted) throw error;
      await sleep(SECOND);
    }
  }
}

/** Takes jobs one at a time until the workspace's signal: those for its tags or its host's name first. */
export async function runWorker(workspace: Workspace, tags: string[], say: (line: string) => void): Promise<void> {
  const setting = readSnapshot(workspace).settings.engine;
  if (!setting)
    refuse("settings", "This workspace has no engine.", 'Add "engine: { type: postgres, url: … }" to HEARTBEAT.md.');
  const engine = await openEngine(workspace, setting);
  try {
    const queues: string[] = [];
    for (const tag of [...tags, hostName(workspace.env), null]) queues.push(await engine.queue(tag));
    say(`Taking work from ${queues.join(", ")}.`);
    const seen = {};
    while (!workspace.signal?.aborted) {
      let leased: Leased | undefined;
      for (const queue of queues) leased ??= (await engine.boss.fetch<object>(queue, { includeMetadata: true }))[0];
      if (leased) say(await runLeased(workspace, engine, leased, seen));
      else await sleep(IDLE_MS);
    }
  } finally {
    await engine.close();
  }
}
