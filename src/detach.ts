import { spawn } from "node:child_process";
import { once } from "node:events";
import { ownCommand } from "./system/installation.js";
import type { Workspace } from "./workspace/workspace.js";

/** Starts the later stages in a process of their own, which outlives this one and holds none of its pipes. */
export async function wakeDetached(workspace: Workspace): Promise<void> {
  const [node, ...args] = ownCommand(workspace.dir, "wake");
  const child = spawn(node, args, { cwd: workspace.dir, env: workspace.env, detached: true, stdio: "ignore" });
  await once(child, "spawn");
  child.unref();
}
