import { existsSync } from "node:fs";
import type { Workspace } from "../workspace.js";
import { backupPath } from "./state.js";
import { type Stored, stored } from "./stored.js";

/** `killed` is set by `kill`, so that a worker can tell being stopped from failing. */
export type Pause = Stored<"pause">;

/** A pause of all hosts, as last read from the remote's commit `tip`. */
export type SharedPause = Stored<"sharedPause">;

function unlessOver<T extends Pause>(workspace: Workspace, pause: T | undefined): T | undefined {
  return (pause?.until ?? Number.POSITIVE_INFINITY) > workspace.now() ? pause : undefined;
}

export function readOwnPause(workspace: Workspace): Pause | undefined {
  return unlessOver(workspace, stored.pause.read(workspace));
}

export function readSharedPause(workspace: Workspace): SharedPause | undefined {
  return stored.sharedPause.read(workspace);
}

export function writeSharedPause(workspace: Workspace, pause: SharedPause | undefined): void {
  if (pause) stored.sharedPause.write(workspace, pause);
  else stored.sharedPause.remove(workspace);
}

/** What holds on this host. `all` says that it, or a part of it, is a pause of all hosts. */
export function readPause(workspace: Workspace): (Pause & { all?: true }) | undefined {
  const [own, shared] = [readOwnPause(workspace), unlessOver(workspace, readSharedPause(workspace))];
  if (!shared) return own;
  const until = own ? own.until && shared.until && Math.max(own.until, shared.until) : shared.until;
  return { since: shared.since, until, killed: own?.killed || shared.killed, all: true };
}

export function resumeCommand({ all }: { all?: boolean | undefined }): string {
  return all ? "heartbeat resume --all" : "heartbeat resume";
}

export function writePause(workspace: Workspace, pause: Pause | undefined): void {
  if (pause) stored.pause.write(workspace, pause);
  else stored.pause.remove(workspace);
}

/** An earlier release kept no second copy. */
export function backUpPause(workspace: Workspace): void {
  const pause = stored.pause.read(workspace);
  if (pause && !existsSync(backupPath(workspace, "pause.json") ?? "")) stored.pause.write(workspace, pause);
}
