import type { Dispatch } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { fingerprint, type Item, type StampedItem } from "../format/item.js";

/** A decision holds only for the task that it was made for. */
export function dispatchReader(workspace: Workspace): (item: Item) => Dispatch | undefined {
  const ids = new Set(stored.dispatches.keys(workspace));
  return (item) => {
    const dispatch = item.id && ids.has(item.id) ? stored.dispatches.at(item.id).read(workspace) : undefined;
    return dispatch && dispatch.fingerprint === fingerprint(item) ? dispatch : undefined;
  };
}

export function writeDispatch(workspace: Workspace, item: StampedItem, dispatch: Omit<Dispatch, "fingerprint">): void {
  stored.dispatches.at(item.id).write(workspace, { ...dispatch, fingerprint: fingerprint(item) });
}

export function forgetDispatch(workspace: Workspace, id: string): void {
  stored.dispatches.at(id).remove(workspace);
}
