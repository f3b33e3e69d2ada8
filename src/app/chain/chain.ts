import { setTimeout as sleep } from "node:timers/promises";
import { reflect } from "../../digest/reflect.js";
import { MINUTE } from "../../system/time/duration.js";
import { routeFindings } from "../../triage/route-findings.js";
import { triage } from "../../triage/triage.js";
import { recover } from "../../work/recover.js";
import { isLocked, unlessLocked } from "../../workspace/locks.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { spoolSize } from "../../workspace/state/spool.js";
import type { Workspace } from "../../workspace/workspace.js";
import { runInOrder, runStages } from "./run-stages.js";
import { workQueue } from "./work-queue.js";

// The stages meet on disk. This is the one place that knows their order.

async function syncIfSet(workspace: Workspace): Promise<void> {
  const remote = lastGoodSettings(workspace).sync?.remote;
  if (!remote) return;
  const { sync, syncPrompts } = await import("../../queue/sync/sync.js");
  const { followSharedPause } = await import("../actions/shared-brakes.js");
  const following = followSharedPause(workspace, remote);
  await Promise.all([following, sync(workspace).finally(() => following)]);
  await syncPrompts(workspace);
}

/** What `heartbeat tick` does. */
export function runTick(workspace: Workspace): Promise<void> {
  return runStages(workspace, syncIfSet, recover, workQueue);
}

/** One process at most waits for triage's lock. It will see every finding, so the others need not. */
async function triageInLine(workspace: Workspace, onChange: () => void): Promise<void> {
  if (spoolSize(workspace) === 0) return;
  const isNext = await unlessLocked(workspace, "next-triage", async () => {
    const deadline = performance.now() + 10 * MINUTE;
    while (isLocked(workspace, "triage") && performance.now() < deadline && !workspace.signal?.aborted) {
      await sleep(250);
      // No new process is started for the events that arrive meanwhile.
      if ((await routeFindings(workspace)).length > 0) onChange();
    }
    return true;
  });
  if (isNext) await triage(workspace);
}

/** Works the queue, with the digest and triage beside it. */
async function judgeAndWork(workspace: Workspace): Promise<void> {
  const errors: unknown[] = [];
  await workQueue(workspace, (onChange) =>
    runInOrder(workspace, [reflect, () => triageInLine(workspace, onChange)], errors),
  );
  if (errors.length > 0) throw errors[0];
}

/** Everything that follows a pulse which found a reason. */
export function wake(workspace: Workspace): Promise<void> {
  return runStages(workspace, syncIfSet, recover, routeFindings, judgeAndWork);
}

/** A wake for events. If another process is next in line for triage, that one will see them, and this one ends. */
export async function wakeInLine(workspace: Workspace): Promise<void> {
  if (!isLocked(workspace, "next-triage")) await wake(workspace);
}
