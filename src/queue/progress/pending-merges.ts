import { hasElapsed, MINUTE } from "../../system/time/duration.js";
import { readPause } from "../../workspace/state/pause.js";
import type { PendingMerge } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

export function readPendingMerge(workspace: Workspace, id: string): PendingMerge | undefined {
  return stored.merges.at(id).read(workspace);
}

export function keepPendingMerge(workspace: Workspace, pending: PendingMerge): void {
  stored.merges.at(pending.item).write(workspace, { ...pending, askedAt: workspace.now() });
}

export function forgetPendingMerge(workspace: Workspace, { item }: PendingMerge): void {
  stored.merges.at(item).remove(workspace);
}

/** The pull requests that are to be looked at again. Nothing is merged during a pause. */
export function mergesDue(workspace: Workspace): PendingMerge[] {
  const due = stored.merges
    .readAll(workspace)
    .filter(({ askedAt = 0 }) => hasElapsed(2 * MINUTE, askedAt, workspace.now()));
  return due.length > 0 && readPause(workspace) ? [] : due;
}
