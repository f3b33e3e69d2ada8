import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE } from "../../system/time/duration.js";
import { nextSlot } from "../../system/time/schedule.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { listen } from "../chat/listen.js";
import { wake } from "./chain.js";
import { pulseAndPoll } from "./pulse-and-poll.js";

/** Waits by the wall clock, which unlike a timer goes on while the machine sleeps. */
async function sleepUntil(time: number, { now, signal }: Workspace): Promise<void> {
  while (now() < time && !signal?.aborted)
    await sleep(Math.min(time - now(), MINUTE), undefined, { signal }).catch(() => undefined);
}

/**
 * Pulses at once and then on the schedule, until the workspace's signal. The next slot is worked out when a
 * pulse has ended, so pulses never overlap; later stages run beside them.
 */
export async function runLoop(reopen: () => Promise<Workspace>, onError: (error: unknown) => void): Promise<void> {
  const stages = new Set<Promise<unknown>>();
  const startStages = (workspace: Workspace): void => {
    const running: Promise<unknown> = wake(workspace)
      .catch(onError)
      .finally(() => stages.delete(running));
    stages.add(running);
  };
  const listening = listen(reopen, startStages, onError).catch(onError);
  for (let workspace = await reopen(); !workspace.signal?.aborted; ) {
    let reminderAt = Number.POSITIVE_INFINITY;
    try {
      // Opened afresh, so that a change to .env needs no restart.
      workspace = await reopen();
      const beat = await pulseAndPoll(workspace);
      if (beat?.reasons.length) startStages(workspace);
      if (beat?.asks.reminderAt && beat.asks.reminderAt > workspace.now()) reminderAt = beat.asks.reminderAt;
    } catch (error) {
      if (!workspace.signal?.aborted) onError(error);
    }
    const { schedule, timezone } = lastGoodSettings(workspace);
    await sleepUntil(Math.min(reminderAt, nextSlot(schedule, workspace.now(), timezone)), workspace);
  }
  await listening;
  await Promise.all(stages);
}
