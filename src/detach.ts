import { spawn } from "node:child_process";
import { once } from "node:events";
import { ownCommand } from "./system/installation.js";
import { isLocked } from "./workspace/locks.js";
import type { Workspace } from "./workspace/workspace.js";

/** Starts heartbeat in a process of its own, which outlives this one and holds none of its pipes. */
export async function startDetached(workspace: Workspace, ...words: string[]): Promise<void> {
  const [node, ...args] = ownCommand(workspace.dir, ...words);
  const child = spawn(node, args, { cwd: workspace.dir, env: workspace.env, detached: true, stdio: "ignore" });
  await once(child, "spawn");
  child.unref();
}

/** Call it after spooling. A process that is next in line for triage has yet to read the spool, so one is enough. */
export async function wakeForEvents(workspace: Workspace): Promise<void> {
  if (!isLocked(workspace, "next-triage")) await startDetached(workspace, "wake", "--in-line");
}
