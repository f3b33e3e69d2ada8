import { setTimeout as sleep } from "node:timers/promises";
import {
  leaseState,
  RENEW_EVERY,
  readLease,
  readLeases,
  runningUnleased,
  writeLease,
} from "../queue/progress/leases.js";
import { changeQueue, noChange } from "../queue/store/change-queue.js";
import { readSnapshot } from "../queue/store/snapshot.js";
import { randomToken } from "../system/hash.js";
import { thisProcess } from "../system/processes/processes.js";
import { withRepository } from "../workspace/git/repository-lock.js";
import { withLock } from "../workspace/locks.js";
import { endWatch, watchedItems } from "../workspace/state/control-files.js";
import type { Job, Lease } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import { recordOutcomes } from "./outcomes/record-outcomes.js";
import { abandon } from "./perform.js";

async function giveUp(workspace: Workspace, lease: Lease, summary: string): Promise<void> {
  const outcome = await abandon(workspace, lease.job, summary);
  if (!readLease(workspace, lease.job.id)?.outcome) writeLease(workspace, { ...lease, outcome });
}

/** Puts right what an earlier process left: owed commits, stale saves, lapsed claims and unrecorded outcomes. */
export async function recover(workspace: Workspace): Promise<void> {
  await changeQueue(workspace, noChange);
  // After the machine has slept, a healthy holder needs a moment to renew.
  if (readLeases(workspace).some((lease) => leaseState(workspace, lease) === "expired")) await sleep(2 * RENEW_EVERY);

  await withLock(workspace, "slots", async () => {
    // Under the repository's lock, because recording an outcome changes the file first and removes its lease after.
    const [leases, unleased] = await withRepository(workspace, async () => {
      const held = readLeases(workspace);
      return [held, runningUnleased(workspace, readSnapshot(workspace), held)] as const;
    });
    for (const lease of leases.filter((each) => leaseState(workspace, each) === "expired")) {
      await giveUp(workspace, lease, "Its worker stopped renewing its lease.");
    }
    for (const { id, title, attempts, run, status } of unleased) {
      const job = { run: randomToken(), id, title, attempt: attempts, step: run ? "run" : "work" } as const;
      const summary = status?.host
        ? `The claim of ${status.host} lapsed with no result.`
        : "It was running, and this host has no lease for it.";
      await giveUp(workspace, { job, holder: thisProcess(), since: workspace.now() }, summary);
    }
    // No work starts under this lock, so a watch whose item is not at work was left by a crash.
    for (const id of watchedItems(workspace)) {
      const lease = readLease(workspace, id);
      if (!lease || lease.outcome) await endWatch(workspace, id);
    }
  });
  await recordOutcomes(workspace);
}

/** Makes this process the holder of the leases whose holder has died, and gives their jobs. */
export async function adopt(workspace: Workspace): Promise<Job[]> {
  const orphans = (): Lease[] => readLeases(workspace).filter((lease) => leaseState(workspace, lease) === "dead");
  if (orphans().length === 0) return [];
  return withLock(workspace, "slots", () =>
    orphans().flatMap(({ job }) => {
      // A holder may write its outcome and end between our reading the lease and finding it dead.
      const lease = readLease(workspace, job.id);
      if (lease?.job.run !== job.run || lease.outcome) return [];
      writeLease(workspace, { ...lease, holder: thisProcess() });
      return job;
    }),
  );
}
