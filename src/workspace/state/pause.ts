import { existsSync } from "node:fs";
import type { Workspace } from "../workspace.js";
import { backupPath } from "./state.js";
import { type Stored, stored } from "./stored.js";

/** `killed` is set by `kill`, so that a worker can tell being stopped from failing. */
type Pause = Stored<"pause">;

export function readPause(workspace: Workspace): Pause | undefined {
  const pause = stored.pause.read(workspace);
  return (pause?.until ?? Number.POSITIVE_INFINITY) > workspace.now() ? pause : undefined;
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
