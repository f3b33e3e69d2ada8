import { routineOf } from "../../workspace/source.js";
import type { Dispatch } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { fingerprint, type Item, isOpen, type StampedItem } from "../format/item.js";
import type { Queue } from "../format/parse.js";
import { splitEvidence } from "../readiness/evidence.js";

/** The runs of a routine share one decision, for as long as its text is the same. */
function keyOf(item: Pick<Item, "id" | "source">): string {
  const routine = routineOf(item);
  return routine ? `routine.${routine}` : (item.id ?? "");
}

function textOf(item: Item): string {
  return fingerprint(routineOf(item) ? { ...item, prompt: splitEvidence(item.prompt).asked } : item);
}

/** A decision holds only for the task that it was made for. */
export function dispatchReader(workspace: Workspace): (item: Item) => Dispatch | undefined {
  const keys = new Set(stored.dispatches.keys(workspace));
  return (item) =>
    [item.id ?? "", keyOf(item)]
      .map((key) => (keys.has(key) ? stored.dispatches.at(key).read(workspace) : undefined))
      .find((dispatch) => dispatch && dispatch.fingerprint === textOf(item));
}

export function writeDispatch(workspace: Workspace, item: StampedItem, dispatch: Omit<Dispatch, "fingerprint">): void {
  const rank = routineOf(item) ? undefined : dispatch.rank;
  stored.dispatches.at(keyOf(item)).write(workspace, { ...dispatch, rank, fingerprint: textOf(item) });
}

export function forgetDispatch(workspace: Workspace, id: string): void {
  stored.dispatches.at(id).remove(workspace);
}

export function forgetUnusedDispatches(workspace: Workspace, { items, routines }: Queue): void {
  const used = new Set([...items.filter(isOpen).map(({ id }) => id), ...routines.map(({ id }) => `routine.${id}`)]);
  for (const key of stored.dispatches.keys(workspace)) if (!used.has(key)) forgetDispatch(workspace, key);
}
