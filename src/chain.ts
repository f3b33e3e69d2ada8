import { explain } from "./system/error.js";
import { prepare } from "./tick/prepare.js";
import { tick } from "./tick/tick.js";
import { triage } from "./triage/triage.js";
import { claim } from "./work/claim.js";
import { recover } from "./work/recover.js";
import { work } from "./work/worker.js";
import { logOf, withLog } from "./workspace/log.js";
import { clear, raise } from "./workspace/notices.js";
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

/** Runs stages in order. One that fails is reported and does not keep the next from trying. */
async function runStages(plain: Workspace, stages: ((workspace: Workspace) => Promise<unknown>)[]): Promise<void> {
  const workspace = withLog(plain);
  const errors: unknown[] = [];
  for (const stage of stages) {
    if (!workspace.signal?.aborted) await stage(workspace).catch((error) => errors.push(error));
  }
  if (workspace.signal?.aborted) return;
  if (errors.length === 0) return clear(workspace, "stages");
  for (const error of errors) logOf(workspace).error({ err: error }, explain(error));
  try {
    raise(workspace, "stages", explain(errors[0]));
  } catch {
    // The cause may be that nothing can be written. It is thrown all the same.
  }
  throw errors[0];
}

/** What `heartbeat tick` does. */
export function runTick(workspace: Workspace): Promise<void> {
  return runStages(workspace, [recover, drain]);
}

/** Everything that follows a pulse which found a reason. */
export function wake(workspace: Workspace): Promise<void> {
  return runStages(workspace, [recover, triage, drain]);
}
