import { reflect } from "../../digest/reflect.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { prepare } from "../../tick/prepare.js";
import { tick } from "../../tick/tick.js";
import { triage } from "../../triage/triage.js";
import { claim } from "../../work/claim.js";
import { openPool, type Pool } from "../../work/pool.js";
import { adopt, recover } from "../../work/recover.js";
import { rejoin, work } from "../../work/worker.js";
import { Offline } from "../../workspace/git/connection.js";
import { unlessLocked, withLock } from "../../workspace/locks.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { runStages } from "./run-stages.js";

// The stages meet on disk. This is the one place that knows their order.

/** The workers that this process has started. */
class Workers {
  readonly errors: unknown[] = [];
  readonly running = new Set<Promise<unknown>>();
  finished = 0;

  add(job: Promise<void>): void {
    const worker = job
      .catch((error) => this.errors.push(error))
      .finally(() => {
        this.running.delete(worker);
        this.finished++;
      });
    this.running.add(worker);
  }
}

/** Starts what is ready, and asks the tick about the rest. Says whether more may be ready now. */
async function startWork(workspace: Workspace, pool: Pool, workers: Workers): Promise<boolean> {
  const finishedBefore = workers.finished;
  for (const job of await adopt(workspace)) workers.add(rejoin(workspace, pool, job));
  await prepare(workspace);
  for (const claimed of await claim(workspace)) workers.add(work(workspace, pool, claimed));
  const decided = await tick(workspace);
  // A worker that finished meanwhile may have freed a slot, or an item that came after its own.
  return decided || workers.finished > finishedBefore;
}

/** Decides and works until nothing more can start and this process's workers have finished. */
async function workQueue(workspace: Workspace): Promise<void> {
  const pool = await openPool(workspace, readSnapshot(workspace).settings);
  const workers = new Workers();
  let knownOffline = false;
  while (workers.errors.length === 0 && !workspace.signal?.aborted) {
    try {
      if (await startWork(workspace, pool, workers)) continue;
      if (workers.running.size === 0) break;
      await Promise.race(workers.running);
    } catch (error) {
      // Once it is known that the remote is gone, what is pinned to this host can still start.
      if (knownOffline || !(error instanceof Offline)) workers.errors.push(error);
      knownOffline = true;
    }
  }
  await Promise.all(workers.running);
  await pool.close();
  if (workers.errors.length > 0) throw workers.errors[0];
}

async function syncIfSet(workspace: Workspace): Promise<void> {
  if (lastGoodSettings(workspace).sync) await (await import("../../queue/sync/sync.js")).sync(workspace);
}

/** What `heartbeat tick` does. */
export function runTick(workspace: Workspace): Promise<void> {
  return runStages(workspace, syncIfSet, recover, workQueue);
}

/** Everything that follows a pulse which found a reason. */
export function wake(workspace: Workspace): Promise<void> {
  return runStages(workspace, syncIfSet, recover, reflect, triage, workQueue);
}

/** A wake for events. If another process is next in line for triage, that one will see them, and this one ends. */
export async function wakeInLine(workspace: Workspace): Promise<void> {
  if (await unlessLocked(workspace, "next-triage", () => withLock(workspace, "triage", () => true)))
    await wake(workspace);
}
