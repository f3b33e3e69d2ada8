import { mergesDue } from "../../queue/progress/pending-merges.js";
import { cancelWithdrawn } from "../../queue/progress/withdrawn-issues.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { settleChecks } from "../../tick/gates/checks.js";
import { runGates } from "../../tick/gates/run-gates.js";
import { prepare } from "../../tick/prepare.js";
import { sendReminders } from "../../tick/reminders.js";
import { tick } from "../../tick/tick.js";
import { claim } from "../../work/claim.js";
import { openPool, type Pool } from "../../work/pool.js";
import { adopt } from "../../work/recover.js";
import { rejoin, work } from "../../work/worker.js";
import { Offline } from "../../workspace/git/connection.js";
import type { Workspace } from "../../workspace/workspace.js";

/** What this process has under way: workers, and calls that decide. */
class Tasks {
  readonly errors: unknown[] = [];
  readonly running = new Set<Promise<unknown>>();
  /** Something has happened since the queue was last looked at, so more may be ready. */
  changed = true;
  #knownOffline = false;
  #resume = (): void => undefined;

  noteChange(changed = true): void {
    this.changed ||= changed;
    this.#resume();
  }

  fail(error: unknown): void {
    // Once it is known that the remote is gone, what is pinned to this host can still start.
    if (this.#knownOffline || !(error instanceof Offline)) this.errors.push(error);
    this.#knownOffline = true;
    this.changed = true;
  }

  /** A task that gives `false` has changed nothing. */
  add(task: Promise<unknown>): void {
    const tracked: Promise<unknown> = task
      .catch((error) => this.fail(error))
      .then((result) => {
        this.running.delete(tracked);
        this.noteChange(result !== false);
      });
    this.running.add(tracked);
  }

  next(): Promise<void> {
    return new Promise((resume) => {
      this.#resume = resume;
    });
  }
}

/** Stages that call a model, and that the tick must wait for. They say when they have added to the queue. */
export type ModelStages = (onChange: () => void) => Promise<unknown>;

async function startReady(workspace: Workspace, pool: Pool, tasks: Tasks): Promise<void> {
  for (const job of await adopt(workspace)) tasks.add(rejoin(workspace, pool, job));
  await prepare(workspace);
  await cancelWithdrawn(workspace);
  await sendReminders(workspace);
  for (const claimed of await claim(workspace)) tasks.add(work(workspace, pool, claimed));
}

/**
 * Decides and works until nothing more can start and this process's workers have finished. Whatever calls a model
 * runs beside the loop, so that work which needs no decision never waits for one.
 */
export async function workQueue(workspace: Workspace, modelStages?: ModelStages): Promise<void> {
  const tasks = new Tasks();
  let isDeciding = false;
  const decide = (task: Promise<unknown>): void => {
    isDeciding = true;
    tasks.add(task.finally(() => (isDeciding = false)));
  };
  if (modelStages) decide(modelStages(() => tasks.noteChange()));

  tasks.add(runGates(workspace));
  if (mergesDue(workspace).length > 0)
    tasks.add(import("../../work/pull-requests/follow-merges.js").then(({ followMerges }) => followMerges(workspace)));
  let pool: Pool | undefined;
  let mayNeedTick = false;
  while (tasks.errors.length === 0 && !workspace.signal?.aborted) {
    if (tasks.changed) {
      tasks.changed = false;
      try {
        pool ??= await openPool(workspace, readSnapshot(workspace).settings);
        await startReady(workspace, pool, tasks);
        mayNeedTick = true;
      } catch (error) {
        tasks.fail(error);
      }
    } else if (mayNeedTick && !isDeciding) {
      mayNeedTick = false;
      decide(tick(workspace));
    } else if (tasks.running.size > 0) await tasks.next();
    else break;
  }
  await Promise.all(tasks.running);
  await pool?.close();
  if (tasks.errors.length > 0) throw tasks.errors[0];
  if (!workspace.signal?.aborted) await settleChecks(workspace);
}
