import { setTimeout as sleep } from "node:timers/promises";
import {
  type Lease,
  leaseState,
  RENEW_EVERY,
  readLease,
  readLeases,
  runningUnleased,
  writeLease,
} from "../agenda/leases.js";
import { randomToken } from "../system/hash.js";
import { endTree } from "../system/process-tree.js";
import { thisProcess } from "../system/processes.js";
import { changeQueue, noChange } from "../workspace/change-queue.js";
import { withLock } from "../workspace/locks.js";
import { withRepository } from "../workspace/repository-lock.js";
import { readSnapshot } from "../workspace/snapshot.js";
import { tagOf, type Workspace } from "../workspace/workspace.js";
import { settleLease } from "./settle.js";
import { salvageTree } from "./worktree.js";

async function giveUp(workspace: Workspace, lease: Lease, summary: string): Promise<void> {
  const { id, reserved = 0 } = lease.job;
  await endTree(tagOf(workspace, `work/${id}`));
  await salvageTree(workspace, id);
  // A holder may write its outcome and end between our reading the lease and finding it dead.
  if (!readLease(workspace, id)?.outcome)
    writeLease(workspace, { ...lease, outcome: { state: "lost", summary, cost: reserved } });
}

/** Puts right what an earlier process left: owed commits, stale saves, dead workers and unrecorded outcomes. */
export async function recover(workspace: Workspace): Promise<void> {
  await changeQueue(workspace, noChange);
  // After the machine has slept, a healthy holder needs a moment to renew.
  if (readLeases(workspace).some((lease) => leaseState(workspace, lease) === "expired")) await sleep(2 * RENEW_EVERY);

  await withLock(workspace, "slots", async () => {
    // Under the repository's lock, because a settlement changes the file first and removes its lease after.
    const [leases, unleased] = await withRepository(workspace, async () => {
      const held = readLeases(workspace);
      return [held, runningUnleased(readSnapshot(workspace).queue, held)] as const;
    });
    for (const lease of leases) {
      const state = leaseState(workspace, lease);
      if (state === "dead") await giveUp(workspace, lease, "Its worker died, or the machine restarted.");
      if (state === "expired") await giveUp(workspace, lease, "Its worker stopped renewing its lease.");
    }
    for (const { id, title, attempts, run } of unleased) {
      const job = { run: randomToken(), id, title, attempt: attempts, step: run ? "run" : "work" } as const;
      await giveUp(
        workspace,
        { job, holder: thisProcess(), since: workspace.now() },
        "It was running, and this host has no lease for it.",
      );
    }
  });
  for (const { job } of readLeases(workspace).filter(({ outcome }) => outcome)) await settleLease(workspace, job.id);
}
