import { setTimeout as sleep } from "node:timers/promises";
import { releaseReservation } from "../queue/budget/gate.js";
import { RENEW_EVERY, readLease, renewLease, writeLease } from "../queue/progress/leases.js";
import { keepPendingMerge } from "../queue/progress/pending-merges.js";
import { errnoOf } from "../system/error.js";
import { thisProcess } from "../system/processes/processes.js";
import { endWatch } from "../workspace/state/control-files.js";
import type { Job, Outcome } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Claim } from "./claim.js";
import { recordOutcomes } from "./outcomes/record-outcomes.js";
import type { Pool } from "./pool.js";

/** On a full disk the outcome exists only in this process, so the process stays until it can be written. */
async function keepOutcome(workspace: Workspace, job: Job, outcome: Outcome, since: number): Promise<void> {
  for (;;) {
    try {
      const lease = readLease(workspace, job.id);
      if (lease && (lease.job.run !== job.run || lease.outcome)) return;
      if (outcome.state === "done" && outcome.pending) keepPendingMerge(workspace, outcome.pending);
      return writeLease(workspace, { job, holder: thisProcess(), since, outcome });
    } catch (error) {
      if (!["ENOSPC", "EDQUOT"].includes(errnoOf(error) ?? "") || workspace.signal?.aborted) throw error;
      await sleep(RENEW_EVERY);
    }
  }
}

/** Holds a job's lease until its outcome is on disk. */
async function underLease(workspace: Workspace, job: Job, act: () => Promise<Outcome | undefined>): Promise<void> {
  const since = readLease(workspace, job.id)?.since ?? workspace.now();
  const renewal = setInterval(() => renewLease(workspace, job.id), RENEW_EVERY);
  try {
    const outcome = await act();
    if (outcome) await keepOutcome(workspace, job, outcome, since);
  } finally {
    clearInterval(renewal);
  }
}

/** Sees a claim through, from the work to the commit. */
export async function work(workspace: Workspace, pool: Pool, claim: Claim): Promise<void> {
  await underLease(workspace, claim.job, () => pool.perform(claim));
  if (claim.reservation) await releaseReservation(workspace, claim.snapshot.settings, claim.reservation);
  await recordOutcomes(workspace);
}

/** The same for a job that this process has taken over from a dead one. */
export async function rejoin(workspace: Workspace, pool: Pool, job: Job): Promise<void> {
  await underLease(workspace, job, () => pool.rejoin(job));
  await endWatch(workspace, job.id);
  await recordOutcomes(workspace);
}
