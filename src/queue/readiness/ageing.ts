import { DAY } from "../../system/time/duration.js";
import { stored } from "../../workspace/state/stored.js";
import { PRIORITIES } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Item } from "../format/item.js";

/** Notes since when each item has been ready to start, and forgets those that no longer are. */
export function noteReady(workspace: Workspace, ids: string[]): void {
  const known = stored.readySince.read(workspace) ?? {};
  const next = Object.fromEntries(
    ids.map((id) => [id, Object.hasOwn(known, id) ? Number(known[id]) : workspace.now()]),
  );
  if (JSON.stringify(next) !== JSON.stringify(known)) stored.readySince.write(workspace, next);
}

/** Lower starts sooner. Each day of being passed over counts as one priority, so that nothing starves. */
export function urgencyReader(workspace: Workspace): (item: Item) => number {
  const since = new Map(Object.entries(stored.readySince.read(workspace) ?? {}));
  const now = workspace.now();
  return ({ id, priority }) =>
    priority === "p0"
      ? Number.MIN_SAFE_INTEGER
      : PRIORITIES.indexOf(priority) - Math.floor(Math.max(0, now - (since.get(id ?? "") ?? now)) / DAY);
}
