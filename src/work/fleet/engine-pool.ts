import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Engine, type EngineSetting, openEngine } from "../../adapters/fleet/engine.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { noteReply } from "../../adapters/runners/outages.js";
import { bookCost } from "../../queue/budget/gate.js";
import { openItem } from "../../queue/format/parse.js";
import { type Snapshot, usableSnapshot } from "../../queue/store/snapshot.js";
import { explain } from "../../system/error.js";
import { frontMatterOf } from "../../system/text/lines.js";
import { HOUR, MINUTE, SECOND } from "../../system/time/duration.js";
import { clearAlert, raiseTrouble } from "../../workspace/alerts/alerts.js";
import { isOffline } from "../../workspace/git/connection.js";
import { Transcript } from "../../workspace/journal/transcript.js";
import { profileForJob } from "../../workspace/settings/profiles.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readPause } from "../../workspace/state/pause.js";
import type { Job, Outcome } from "../../workspace/state/shapes.js";
import { PRIORITIES } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { checkoutOf } from "../branches/checkout.js";
import type { Claim } from "../claim.js";
import type { Pool } from "../pool.js";
import { dropMergedBranches, fetchBranches, filesStamp } from "./branches.js";
import { type FleetResult, jobId, pack, unpack } from "./messages.js";

const POLL_MS = 100;

interface Row {
  id: string;
  name: string;
  state: string;
  output: unknown;
}

// One query for all the jobs that are out, where pg-boss's own would make one for each.
const STATES = ["job", "archive"]
  .map((table) => `SELECT id, name, state::text, output FROM pgboss.${table} WHERE id = ANY($1::uuid[])`)
  .join(" UNION ALL ");

/** Tries until the database is back. Undefined when this process is stopped meanwhile. */
async function retryUntilUp<T>(workspace: Workspace, act: () => Promise<T>): Promise<T | undefined> {
  for (let tries = 1; !workspace.signal?.aborted; tries++) {
    try {
      const result = await act();
      if (tries > 30) clearAlert(workspace, "engine");
      return result;
    } catch (error) {
      if (tries === 30)
        raiseTrouble(workspace, "engine", `The Postgres engine does not answer, so its work waits. ${explain(error)}`);
      await sleep(SECOND);
    }
  }
  return undefined;
}

/** Gives a function that waits until a job has ended. Null is a job that the engine does not know. */
function watcher(workspace: Workspace, { boss, connections }: Engine): (job: Job) => Promise<Row | null | undefined> {
  const waiting = new Map<string, { job: Job; resolve(row: Row | null | undefined): void }>();
  const poll = async (): Promise<boolean> => {
    const asked = [...waiting];
    const { rows } = await connections.query<Row>(STATES, [asked.map(([id]) => id)]);
    const byId = new Map(rows.map((row) => [row.id, row]));
    const queue = usableSnapshot(workspace)?.queue;
    const isKilled = readPause(workspace)?.killed;
    for (const [id, { job, resolve }] of asked) {
      const row = byId.get(id) ?? null;
      if (!row || ["completed", "failed", "cancelled"].includes(row.state))
        resolve(waiting.delete(id) ? row : undefined);
      else if (isKilled || (queue?.byId.has(job.id) && !openItem(queue, job.id))) await boss.cancel(row.name, id);
    }
    return true;
  };
  let isPolling = false;
  const keepPolling = async (): Promise<void> => {
    isPolling = true;
    while (waiting.size > 0 && (await sleep(POLL_MS).then(() => retryUntilUp(workspace, poll))));
    for (const { resolve } of waiting.values()) resolve(undefined);
    waiting.clear();
    isPolling = false;
  };
  return (job) =>
    new Promise((resolve) => {
      waiting.set(jobId(job), { job, resolve });
      if (!isPolling) void keepPolling();
    });
}

function resultOfRow(row: Row | null, { reserved = 0 }: Job): FleetResult {
  if (row?.state === "completed") return unpack<FleetResult>(row.output);
  if (row?.state === "cancelled")
    return { outcome: { state: "interrupted", summary: "It was stopped.", cost: reserved } };
  if (!row) return { outcome: { state: "interrupted", summary: "It never reached the engine.", cost: 0 } };
  return { outcome: { state: "lost", summary: "Its worker's lease expired with no result.", cost: reserved } };
}

/** The writer's side: it sends claims to pg-boss, and takes their results. */
export async function enginePool(workspace: Workspace, settings: Settings, setting: EngineSetting): Promise<Pool> {
  const engine = await openEngine(workspace, setting);
  clearAlert(workspace, "engine");
  const ended = watcher(workspace, engine);
  const stamps = new WeakMap<Snapshot, Promise<string>>();
  let fetched = false;

  const rejoin = async (job: Job): Promise<Outcome | undefined> => {
    const row = await ended(job);
    if (row === undefined) return undefined;
    const { outcome, transcript, outage } = resultOfRow(row, job);
    if (job.call)
      await bookCost(
        workspace,
        settings,
        { call: job.call, item: job.id },
        { cost: outcome.cost ?? 0, state: outcome.state },
      );
    const [candidate] = outage ? candidatesFor(settings, "work", profileForJob(workspace, job)) : [];
    if (candidate && outage)
      noteReply(workspace, candidate, {
        state: "limited",
        cause: outage.cause,
        until: outage.until ?? workspace.now() + 15 * MINUTE,
      });
    const { name } = new Transcript(workspace, job.id);
    if (transcript) writeFileSync(join(workspace.dir, name), workspace.mask(transcript));
    // A commit that is to be merged or shown has to be here.
    if (
      (outcome.state === "done" && outcome.commit) ||
      (outcome.state === "advanced" && outcome.step.commit && !job.repo)
    ) {
      await fetchBranches(workspace, settings, await checkoutOf(workspace, null), job.id);
      fetched = true;
    }
    return { ...outcome, transcript: transcript ? name : undefined };
  };

  const perform = async (claim: Claim): Promise<Outcome | undefined> => {
    const { job, item, snapshot, reservation } = claim;
    claim.reservation = undefined;
    stamps.set(snapshot, stamps.get(snapshot) ?? filesStamp(workspace, frontMatterOf(snapshot.queue.lines)));
    const order = {
      job,
      item,
      files: (await stamps.get(snapshot)) ?? "",
      reservation: reservation && { call: reservation.call, amount: reservation.amount, model: reservation.model },
    };
    const options = {
      id: jobId(job),
      priority: PRIORITIES.length - PRIORITIES.indexOf(item.priority),
      expireInSeconds: Math.ceil(Math.min((job.longest ?? settings.timeout) + setting.grace, 23 * HOUR) / SECOND),
      // A second model call would be outside the reservation, so there heartbeat retries, through the gate.
      retryLimit: reservation ? 0 : 2,
    };
    await retryUntilUp(workspace, async () => engine.boss.send(await engine.queue(item.host), pack(order), options));
    return rejoin(job);
  };

  const close = async (): Promise<void> => {
    await engine.close();
    if (fetched && settings.sync && !isOffline(workspace, settings))
      await dropMergedBranches(workspace, settings.sync.remote);
  };
  return { perform, rejoin, close };
}
