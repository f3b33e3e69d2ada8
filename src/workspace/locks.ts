import { statSync } from "node:fs";
import { join } from "node:path";
import { listFolder } from "../system/files/files.js";
import { holderOf, isHeld, type Lock, tryLock, waitForLock } from "../system/files/lock.js";
import { endTree, resumeIfSuspended } from "../system/processes/process-tree.js";
import { isAlive } from "../system/processes/processes.js";
import { MINUTE } from "../system/time/duration.js";
import { stateFolder, statePath } from "./state/state.js";
import { tagOf, type Workspace } from "./workspace.js";

// A holder may take only locks that stand further down this list, so no two can wait for each other. Every test
// that runs in one process enforces this: see test/support/lock-order.ts.
const PATIENCE = {
  "next-triage": MINUTE,
  chat: MINUTE,
  pulse: 5 * MINUTE,
  reflect: 15 * MINUTE,
  triage: 15 * MINUTE,
  route: 15 * MINUTE,
  tick: 15 * MINUTE,
  "routine-gates": 15 * MINUTE,
  merges: 15 * MINUTE,
  outbox: 5 * MINUTE,
  slots: 5 * MINUTE,
  queue: 2 * MINUTE,
  gate: MINUTE,
};

export type LockName = keyof typeof PATIENCE;
/** @public For the tests' set-up. */
export const LOCK_ORDER = Object.keys(PATIENCE) as LockName[];

async function holding<T>(workspace: Workspace, name: LockName, lock: Lock, act: () => T | Promise<T>): Promise<T> {
  try {
    // What a dead holder started, such as a model call, must not go on beside its successor.
    if (lock.inherited) await endTree(tagOf(workspace, name));
    return await act();
  } finally {
    lock.release();
  }
}

// Within one process, takers stand in line instead of polling.
const lines = new Map<string, Promise<void>>();

export async function withLock<T>(workspace: Workspace, name: LockName, act: () => T | Promise<T>): Promise<T> {
  // The short locks are still needed after a stop, to put the work back.
  const signal = PATIENCE[name] > 5 * MINUTE ? workspace.signal : undefined;
  const path = join(stateFolder(workspace, "locks"), name);
  const turn = (lines.get(path) ?? Promise.resolve()).then(async () =>
    holding(workspace, name, await waitForLock(path, PATIENCE[name], signal), act),
  );
  lines.set(
    path,
    turn.then(
      () => undefined,
      () => undefined,
    ),
  );
  return turn;
}

export async function unlessLocked<T>(
  workspace: Workspace,
  name: LockName,
  act: () => Promise<T>,
): Promise<T | undefined> {
  const lock = tryLock(join(stateFolder(workspace, "locks"), name));
  return lock && holding(workspace, name, lock, act);
}

export function isLocked(workspace: Workspace, name: LockName): boolean {
  return isHeld(statePath(workspace, "locks", name));
}

/** The process that holds a lock, and for how long it has, by the real clock. */
export function lockHolder(workspace: Workspace, name: LockName): { pid: number; heldFor: number } | undefined {
  const holder = holderOf(statePath(workspace, "locks", name));
  const taken = holder && isAlive(holder) && statSync(holder.file, { throwIfNoEntry: false })?.mtimeMs;
  return taken ? { pid: holder.pid, heldFor: Date.now() - taken } : undefined;
}

/** Lets each process go on that was suspended inside a lock, as by Ctrl-Z. Gives their ids and locks. */
export function resumeSuspendedHolders(workspace: Workspace): { pid: number; name: LockName }[] {
  const names = listFolder(statePath(workspace, "locks")) as LockName[];
  const holders = names.flatMap((name) => {
    const pid = lockHolder(workspace, name)?.pid;
    return pid === undefined || pid === process.pid ? [] : { pid, name };
  });
  return holders.filter(({ pid }) => resumeIfSuspended(pid));
}
