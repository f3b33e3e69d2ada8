import { deliver } from "../../adapters/channels/deliver.js";
import { reflect } from "../../digest/reflect.js";
import { postIssueUpdates } from "../../queue/progress/issues.js";
import { readSnapshot, usableSnapshot } from "../../queue/store/snapshot.js";
import { explain } from "../../system/error.js";
import { prepare } from "../../tick/prepare.js";
import { tick } from "../../tick/tick.js";
import { triage } from "../../triage/triage.js";
import { claim } from "../../work/claim.js";
import { openPool } from "../../work/pool.js";
import { adopt, recover } from "../../work/recover.js";
import { rejoin, work } from "../../work/worker.js";
import { Offline } from "../../workspace/git/connection.js";
import { logOf, withLog } from "../../workspace/journal/log.js";
import { unlessLocked, withLock } from "../../workspace/locks.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { clearAlert, raiseTrouble, readAlerts } from "../../workspace/state/alerts.js";
import type { Workspace } from "../../workspace/workspace.js";

// The stages meet on disk. This is the one place that knows their order.

/** Decides and works until nothing more can start and this process's workers have finished. */
async function workQueue(workspace: Workspace): Promise<void> {
  const pool = await openPool(workspace, readSnapshot(workspace).settings);
  const running = new Set<Promise<unknown>>();
  const errors: unknown[] = [];
  let finished = 0;
  const track = (job: Promise<void>): void => {
    const worker: Promise<unknown> = job
      .catch((error) => errors.push(error))
      .finally(() => running.delete(worker) && finished++);
    running.add(worker);
  };
  const round = async (): Promise<boolean> => {
    for (const job of await adopt(workspace)) track(rejoin(workspace, pool, job));
    await prepare(workspace);
    for (const claimed of await claim(workspace)) track(work(workspace, pool, claimed));
    return tick(workspace);
  };

  for (let wasOffline = false; errors.length === 0 && !workspace.signal?.aborted; ) {
    // A worker that finishes during this round may free a slot or an item, so then there is another round.
    const finishedBefore = finished;
    try {
      if ((await round()) || finished > finishedBefore) continue;
    } catch (error) {
      // Once it is known that the remote is gone, what is pinned to this host can still start.
      if (wasOffline || !(error instanceof Offline)) errors.push(error);
      wasOffline = true;
      continue;
    }
    if (running.size === 0) break;
    await Promise.race(running);
  }
  await Promise.all(running);
  await pool.close();
  if (errors.length > 0) throw errors[0];
}

async function syncIfSet(workspace: Workspace): Promise<void> {
  if (lastGoodSettings(workspace).sync) await (await import("../../queue/sync/sync.js")).sync(workspace);
}

function postAndDeliver(workspace: Workspace): Promise<void> {
  const queue = usableSnapshot(workspace)?.queue;
  if (queue) postIssueUpdates(workspace, queue);
  return deliver(workspace);
}

function report(workspace: Workspace, errors: unknown[]): void {
  for (const error of errors) logOf(workspace).error({ err: error }, explain(error));
  const text = workspace.mask(explain(errors[0]));
  try {
    // A broken file stops the stages too, and the pulse has told of that already.
    if (!readAlerts(workspace).some((episode) => episode.text === text)) raiseTrouble(workspace, "stages", text);
  } catch {
    // The cause may be that nothing can be written. It is thrown all the same.
  }
}

/**
 * Runs stages in order. One that fails is reported and does not keep the next from trying. Messages go out
 * beside them, so that a slow channel delays no work and long work delays no message.
 */
export async function runStages(
  plain: Workspace,
  ...stages: ((workspace: Workspace) => Promise<unknown>)[]
): Promise<void> {
  const errors: unknown[] = [];
  let sending: Promise<unknown> = Promise.resolve();
  const send = (): void => {
    sending = sending.then(() => postAndDeliver(workspace)).catch((error) => errors.push(error));
  };
  const workspace = withLog({
    ...plain,
    onEvent: (entry) => {
      plain.onEvent?.(entry);
      if (["notice", "digest", "commit"].includes(entry.type)) send();
    },
  });

  send();
  for (const stage of stages) {
    if (!workspace.signal?.aborted)
      await stage(workspace).catch((error) => error instanceof Offline || errors.push(error));
  }
  if (errors.length === 0) clearAlert(workspace, "stages");
  else if (!workspace.signal?.aborted) report(workspace, errors);
  for (let sent: unknown; sent !== sending; await sent) sent = sending;
  if (errors.length > 0 && !workspace.signal?.aborted) throw errors[0];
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
