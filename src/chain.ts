import { postIssueUpdates } from "./agenda/issues.js";
import { deliver } from "./channels/deliver.js";
import { reflect } from "./reflect/reflect.js";
import { explain } from "./system/error.js";
import { prepare } from "./tick/prepare.js";
import { tick } from "./tick/tick.js";
import { triage } from "./triage/triage.js";
import { claim } from "./work/claim.js";
import { recover } from "./work/recover.js";
import { work } from "./work/worker.js";
import { unlessLocked, withLock } from "./workspace/locks.js";
import { logOf, withLog } from "./workspace/log.js";
import { clear, raise, readEpisodes } from "./workspace/notices.js";
import { usableSnapshot } from "./workspace/snapshot.js";
import type { Workspace } from "./workspace/workspace.js";

// The stages meet on disk. This is the one place that knows their order.

/** Decides and works until nothing more can start and this process's workers have finished. */
async function drain(workspace: Workspace): Promise<void> {
  const running = new Set<Promise<void>>();
  const errors: unknown[] = [];
  let finished = 0;
  while (errors.length === 0 && !workspace.signal?.aborted) {
    // A worker that finishes during this round may free a slot or an item, so then there is another round.
    const finishedBefore = finished;
    try {
      await prepare(workspace);
      for (const claimed of await claim(workspace)) {
        const worker: Promise<void> = work(workspace, claimed)
          .catch((error) => void errors.push(error))
          .finally(() => {
            running.delete(worker);
            finished++;
          });
        running.add(worker);
      }
      if ((await tick(workspace)) || finished > finishedBefore) continue;
    } catch (error) {
      errors.push(error);
      break;
    }
    if (running.size === 0) break;
    await Promise.race(running);
  }
  await Promise.all(running);
  if (errors.length > 0) throw errors[0];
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
    if (!readEpisodes(workspace).some((episode) => episode.text === text)) raise(workspace, "stages", text);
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
    if (!workspace.signal?.aborted) await stage(workspace).catch((error) => errors.push(error));
  }
  if (errors.length === 0) clear(workspace, "stages");
  else if (!workspace.signal?.aborted) report(workspace, errors);
  for (let sent: unknown; sent !== sending; await sent) sent = sending;
  if (errors.length > 0 && !workspace.signal?.aborted) throw errors[0];
}

/** What `heartbeat tick` does. */
export function runTick(workspace: Workspace): Promise<void> {
  return runStages(workspace, recover, drain);
}

/** Everything that follows a pulse which found a reason. */
export function wake(workspace: Workspace): Promise<void> {
  return runStages(workspace, recover, reflect, triage, drain);
}

/** A wake for events. If another process is next in line for triage, that one will see them, and this one ends. */
export async function wakeInLine(workspace: Workspace): Promise<void> {
  if (await unlessLocked(workspace, "next-triage", () => withLock(workspace, "triage", () => true)))
    await wake(workspace);
}
