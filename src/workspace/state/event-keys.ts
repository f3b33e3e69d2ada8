import { statSync } from "node:fs";
import { DAY } from "../../system/time/duration.js";
import type { Workspace } from "../workspace.js";
import { backupPath, statePath } from "./state.js";
import { stored } from "./stored.js";

const KEPT_FOR = 90 * DAY;

export function wasEventTaken(workspace: Workspace, id: string): boolean {
  return stored.eventKeys.at(id).exists(workspace);
}

export function noteEventTaken(workspace: Workspace, id: string, source: string): void {
  stored.eventKeys.at(id).write(workspace, source);
}

export function forgetOldEvents(workspace: Workspace): void {
  for (const id of stored.eventKeys.keys(workspace)) {
    const paths = [statePath(workspace, "events", `${id}.json`), backupPath(workspace, "events", `${id}.json`)];
    const taken = paths.map((path) => path && statSync(path, { throwIfNoEntry: false })?.mtimeMs).find(Boolean);
    if (taken && Date.now() - taken > KEPT_FOR) stored.eventKeys.at(id).remove(workspace);
  }
}
