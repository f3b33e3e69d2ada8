import { DAY } from "../../system/time/duration.js";
import { readState, writeCache } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Item, PRIORITIES } from "../format/item.js";

type ReadySince = Record<string, number>;

/** Notes since when each item has been ready to start, and forgets those that no longer are. */
export function noteReady(workspace: Workspace, ids: string[]): void {
  const known = readState<ReadySince>(workspace, "ready-since") ?? {};
  const next = Object.fromEntries(ids.map((id) => [id, Object.hasOwn(known, id) ? known[id] : workspace.now()]));
  if (JSON.stringify(next) !== JSON.stringify(known)) writeCache(workspace, "ready-since", next);
}

/** Lower starts sooner. Each day of being passed over counts as one priority, so that nothing starves. */
export function urgencyReader(workspace: Workspace): (item: Item) => number {
  const since = new Map(Object.entries(readState<ReadySince>(workspace, "ready-since") ?? {}));
  const now = workspace.now();
  return ({ id, priority }) =>
    priority === "p0"
      ? Number.MIN_SAFE_INTEGER
      : PRIORITIES.indexOf(priority) - Math.floor((now - (since.get(id ?? "") ?? now)) / DAY);
}
