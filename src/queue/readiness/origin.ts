import { ISSUE_URL } from "../../adapters/github/read-issue.js";
import { type Predicate, readPredicate } from "../../adapters/predicates/discover.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { sourceNamed } from "../../workspace/settings/source-settings.js";
import { parseSource } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Item } from "../format/item.js";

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
export function originNeedsYes(workspace: Workspace, settings: Settings, item: Item, find: Find): boolean {
  const root = lineageOf(item, find).at(-1) ?? item;
  const { kind, name = "", key = "" } = parseSource(root.source) ?? {};
  if (kind === "event") return sourceNamed(settings.sources, name).autonomy === "confirm";
  // A step whose parent is gone could have come from anywhere.
  if (kind === "split") return true;
  // An issue is outside text, also when its predicate has been renamed or removed since.
  const autonomy =
    raisingPredicate(workspace, root.source)?.header.autonomy ?? (ISSUE_URL.test(key) ? "confirm" : "auto");
  return autonomy === "confirm";
}

export function childrenOf(item: Item, find: Find): string[] {
  return item.after.filter((id) => find(id)?.source?.startsWith(`split/${item.id}:`));
}

/** The ids whose results an item builds on: its own `after`, and that of the items which it is a step of. */
export function predecessorsOf(item: Item, find: Find): string[] {
  const [, ...parents] = lineageOf(item, find);
  return [
    ...item.after,
    ...parents.flatMap((parent) => parent.after.filter((id) => !childrenOf(parent, find).includes(id))),
  ];
}
