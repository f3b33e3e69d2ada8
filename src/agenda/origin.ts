import { type Predicate, readPredicate } from "../predicates/discover.js";
import type { Item } from "../queue/item.js";
import { parseSource } from "../queue/source.js";
import type { Workspace } from "../workspace/workspace.js";

type Find = (id: string) => Item | undefined;

/** The item and those that it was split from, nearest first. */
export function lineageOf(item: Item, find: Find): Item[] {
  const lineage = [item];
  for (const { source } of lineage) {
    const from = parseSource(source);
    const parent = from?.kind === "split" ? find(from.name) : undefined;
    if (parent && !lineage.includes(parent)) lineage.push(parent);
  }
  return lineage;
}

export function raisingPredicate(workspace: Workspace, source: string | null): Predicate | undefined {
  const from = parseSource(source);
  return from?.kind === "predicate" ? readPredicate(workspace, from.name) : undefined;
}

/** Whether the place that the work came from wants the owner's yes first. */
export function originNeedsYes(workspace: Workspace, item: Item, find: Find): boolean {
  const root = lineageOf(item, find).at(-1) ?? item;
  // A step whose parent is gone could have come from anywhere.
  if (parseSource(root.source)?.kind === "split") return true;
  return raisingPredicate(workspace, root.source)?.header.autonomy === "confirm";
}

export function childrenOf(item: Item, find: Find): string[] {
  return item.after.filter((id) => find(id)?.source?.startsWith(`split/${item.id}:`));
}
