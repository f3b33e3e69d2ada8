import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type EngineSetting, openEngine } from "../../adapters/fleet/engine.js";
import { type JobRow, noteResultRead } from "../../adapters/fleet/jobs.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { noteReply } from "../../adapters/runners/outages.js";
import { bookCost } from "../../queue/budget/gate.js";
import { tagFor } from "../../queue/progress/fleet.js";
import { readLease } from "../../queue/progress/leases.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { frontMatterOf } from "../../system/text/lines.js";
import { DAY, MINUTE, SECOND } from "../../system/time/duration.js";
import { clearAlert } from "../../workspace/alerts/alerts.js";
import { isOffline } from "../../workspace/git/connection.js";
import { Transcript } from "../../workspace/journal/transcript.js";
import { profileForJob } from "../../workspace/settings/profiles.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Job, Outcome } from "../../workspace/state/shapes.js";
import { PRIORITIES } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { checkoutOf } from "../branches/checkout.js";
import type { Claim } from "../claim.js";
import type { Pool } from "../pool.js";
import { dropMergedBranches, fetchBranches, filesStamp } from "./branches.js";
import { type FleetResult, jobId, pack, unpack } from "./messages.js";
import { retryUntilUp, reviewFleet, watchJobs } from "./watch-jobs.js";

/** pg-boss deletes an ended job after this long. */
const ARCHIVE_LASTS = 7 * DAY;

function resultOfRow(row: JobRow | null, { reserved = 0 }: Job, mayHaveRun: boolean): FleetResult {
  const ending = (state: "interrupted" | "lost", summary: string): FleetResult => ({
    outcome: { state, summary, cost: (row?.wasStarted ?? mayHaveRun) ? reserved : 0 },
  });
  if (!row)
    return mayHaveRun
      ? ending("lost", "The engine no longer has it.")
      : ending("interrupted", "It never reached the engine.");
  if (row.state === "completed") return unpack<FleetResult>(row.output);
  if (row.state === "failed") return ending("lost", "Its worker went silent, or its lease expired with no result.");
  return ending("interrupted", row.wasStarted ? "It was stopped." : "No worker had taken it.");
}

/** The writer's side: it sends claims to pg-boss, and takes their results. */
export async function enginePool(workspace: Workspace, settings: Settings, setting: EngineSetting): Promise<Pool> {
  const engine = await openEngine(workspace, setting);
  clearAlert(workspace, "engine");
  await reviewFleet(workspace, engine, setting).catch(async (error) => {
    await engine.close();
    throw error;
  });
  const ended = watchJobs(workspace, engine, setting);
  const stamps = new WeakMap<Snapshot, Promise<string>>();
  let fetched = false;

  const collect = async (job: Job, mayHaveRun: boolean): Promise<Outcome | undefined> => {
    const row = await ended(job);
    if (row === undefined) return undefined;
    const { outcome, transcript, outage } = resultOfRow(row, job, mayHaveRun);
    // If this fails, the result only stays in the database for longer.
    if (row) await noteResultRead(engine.connections, row).catch(() => false);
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
      data: pack(order),
      expireInSeconds: Math.ceil(((job.longest ?? settings.timeout) + setting.grace) / SECOND),
      // A second model call would be outside the reservation, so there heartbeat retries, through the gate.
      retryLimit: reservation ? 0 : 2,
    };
    // Unlike send, insert takes a lease of 24 hours or more.
    await retryUntilUp(workspace, async () =>
      engine.boss.insert([{ ...options, name: await engine.queue(tagFor(workspace, item)) }]),
    );
    return collect(job, true);
  };

  const rejoin = (job: Job): Promise<Outcome | undefined> =>
    collect(job, workspace.now() - (readLease(workspace, job.id)?.since ?? workspace.now()) > ARCHIVE_LASTS);

  const close = async (): Promise<void> => {
    await engine.close();
    if (fetched && settings.sync && !isOffline(workspace, settings))
      await dropMergedBranches(workspace, settings.sync.remote);
  };
  return { perform, rejoin, close };
}
