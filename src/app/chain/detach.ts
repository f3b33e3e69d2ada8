import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { ownCommand } from "../../system/installation.js";
import { MINUTE, SECOND } from "../../system/time/duration.js";
import { isLocked } from "../../workspace/locks.js";
import type { Workspace } from "../../workspace/workspace.js";

async function launch(workspace: Workspace, words: string[], stdin: "ignore" | "pipe"): Promise<ChildProcess> {
  const [node, ...args] = ownCommand(workspace.dir, ...words);
  const child = spawn(node, args, {
    cwd: workspace.dir,
    env: workspace.env,
    detached: true,
    stdio: [stdin, "ignore", "ignore"],
  });
  await once(child, "spawn");
  child.unref();
  return child;
}

/** Starts heartbeat in a process of its own, which outlives this one and holds none of its pipes. */
export async function startDetached(workspace: Workspace, ...words: string[]): Promise<void> {
  await launch(workspace, words, "ignore");
}

/** Call it after spooling. A process that is next in line for triage has yet to read the spool, so one is enough. */
export async function wakeForEvents(workspace: Workspace): Promise<void> {
  if (!isLocked(workspace, "next-triage")) await startDetached(workspace, "wake", "--for-events");
}

/** The same, with the stages loading while `spool` runs. They wait for the end of their stdin. */
export async function wakeAround<T>(workspace: Workspace, spool: () => Promise<T>): Promise<T> {
  const early = isLocked(workspace, "next-triage")
    ? undefined
    : await launch(workspace, ["wake", "--for-events"], "pipe");
  const result = await spool().finally(() => early?.stdin?.destroy());
  if (!early) await wakeForEvents(workspace);
  return result;
}

/** A reminder that falls due before the next pulse would be late, so a process waits for it. */
export async function wakeForReminder(workspace: Workspace, time: number | undefined): Promise<void> {
  const wait = (time ?? 0) - workspace.now();
  if (wait > 0 && wait < 5 * MINUTE - 15 * SECOND) await startDetached(workspace, "wake", "--in", String(wait));
}
