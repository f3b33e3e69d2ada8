import { setTimeout as sleep } from "node:timers/promises";
import type { Engine, EngineSetting } from "../../adapters/fleet/engine.js";
import { isStillHeld, type Try } from "../../adapters/fleet/jobs.js";
import { giveSignOfLife, removeDeadWorkers, removeWorker, type WorkerSign } from "../../adapters/fleet/workers.js";
import { SECOND } from "../../system/time/duration.js";

export interface SignOfLife {
  /** Gives a signal for the job at hand. It fires once the job is cancelled, or may soon go to another worker. */
  guard(job: Try): AbortSignal;
  release(): void;
  /** Whether a sign has arrived lately. Otherwise a job that is taken now would count as a dead worker's. */
  isHeard(): boolean;
  stop(): Promise<void>;
}

/** Lists a worker in the engine, and keeps saying that it is alive. */
export async function startSignOfLife(
  { connections }: Engine,
  { name, lostAfter }: EngineSetting,
  sign: WorkerSign,
  onError: (error: unknown) => void,
): Promise<SignOfLife> {
  let heardAt = performance.now();
  await removeDeadWorkers(connections, name, sign.name);
  await giveSignOfLife(connections, name, sign);
  let held: { job: Try; revoke: AbortController } | undefined;
  // The last quarter is for the job's processes to end in, before another worker starts it.
  const isHeard = (): boolean => performance.now() - heardAt < 0.75 * lostAfter;
  const fence = setInterval(() => isHeard() || held?.revoke.abort(), 100);
  const stopped = new AbortController();

  const beat = async (): Promise<void> => {
    const [sentAt, current] = [performance.now(), held];
    await giveSignOfLife(connections, name, sign);
    heardAt = sentAt;
    if (current && !(await isStillHeld(connections, current.job))) current.revoke.abort();
  };
  const beating = (async () => {
    const pause = Math.min(2 * SECOND, lostAfter / 10);
    while (await sleep(pause, true, { signal: stopped.signal }).catch(() => false)) await beat().catch(onError);
  })();

  return {
    isHeard,
    guard(job) {
      held = { job, revoke: new AbortController() };
      return held.revoke.signal;
    },
    release() {
      held = undefined;
    },
    async stop() {
      clearInterval(fence);
      stopped.abort();
      await beating;
      await removeWorker(connections, sign.id).catch(onError);
    },
  };
}
