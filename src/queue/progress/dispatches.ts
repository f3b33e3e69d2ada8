import { readState, removeState, stateNames, writeState } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import { fingerprint, type Item } from "../format/item.js";

/** What the tick decided about an item. It is kept, so that waiting for a slot costs no second decision. */
export interface Dispatch {
  fingerprint: string;
  /** Unset while the item has only been put off. */
  agent?: string | undefined;
  brief?: string | undefined;
  /** Sorts the items of one priority in the order that the tick gave them. */
  rank?: number;
  putOff?: number;
}

/** A decision holds only for the task that it was made for. */
export function dispatchReader(workspace: Workspace): (item: Item) => Dispatch | undefined {
  const ids = new Set(stateNames(workspace, "dispatches"));
  return (item) => {
    const dispatch = ids.has(item.id ?? "") ? readState<Dispatch>(workspace, `dispatches/${item.id}`) : undefined;
    return dispatch && dispatch.fingerprint === fingerprint(item) ? dispatch : undefined;
  };
}

export function writeDispatch(workspace: Workspace, item: Item, dispatch: Omit<Dispatch, "fingerprint">): void {
  writeState(workspace, `dispatches/${item.id}`, { ...dispatch, fingerprint: fingerprint(item) });
}

export function forgetDispatch(workspace: Workspace, id: string): void {
  removeState(workspace, `dispatches/${id}`);
}
