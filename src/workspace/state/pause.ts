import type { Workspace } from "../workspace.js";
import { readState, removeState, writeState } from "./state.js";

export interface Pause {
  since: number;
  until?: number | undefined;
  /** Set by `kill`, so that a worker can tell being stopped from failing. */
  killed?: boolean | undefined;
}

export function readPause(workspace: Workspace): Pause | undefined {
  const pause = readState<Pause>(workspace, "pause");
  return (pause?.until ?? Number.POSITIVE_INFINITY) > workspace.now() ? pause : undefined;
}

export function writePause(workspace: Workspace, pause: Pause | undefined): void {
  if (pause) writeState(workspace, "pause", pause);
  else removeState(workspace, "pause");
}
