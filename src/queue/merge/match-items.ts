import { distance } from "fastest-levenshtein";
import type { Item } from "../format/item.js";
import type { Sides } from "./merge-lines.js";

/** One item as each version of the file has it. */
export type Versions = Sides<Item | undefined>;

function isReworded(before: Item, after: Item): boolean {
  if (before.run !== after.run && before.title !== after.title) return false;
  const [one, other] = [before.title.slice(0, 300), after.title.slice(0, 300)];
  return Boolean(before.run) || distance(one, other) <= Math.max(one.length, other.length) / 3;
}

/** Pairs items off, by each key in turn. Equal keys pair in file order. */
function pairUp(
  left: Set<Item>,
  right: Set<Item>,
  keys: ((item: Item, isLeft: boolean) => string | null)[],
): Map<Item, Item> {
  const pairs = new Map<Item, Item>();
  for (const keyOf of keys) {
    const waiting = new Map<string | null, Item[]>();
    for (const item of [...right].reverse()) {
      const key = keyOf(item, false);
      if (!waiting.get(key)?.push(item)) waiting.set(key, [item]);
    }
    waiting.delete(null);
    for (const item of left) {
      const partner = waiting.get(keyOf(item, true))?.pop();
      if (!partner) continue;
      pairs.set(item, partner);
      left.delete(item);
      right.delete(partner);
    }
  }
  return pairs;
}

/** What became of each of the base's items on one side, and which of that side's are new. */
function follow(base: Item[], side: Item[]): { later: Map<Item, Item>; added: Set<Item> } {
  const [gone, added] = [new Set(base), new Set(side)];
  const later = pairUp(gone, added, [
    ({ id }) => id,
    ({ id, title }) => (id === null ? title : null),
    // A typed line gets its id when heartbeat first acts on it.
    ({ id, title, source }, isBase) => ((isBase ? id : source) === null ? title : null),
  ]);
  // Only its words identify a line with no id, and the owner may have corrected them.
  for (const item of [...gone].filter(({ id }) => id === null).slice(0, 100)) {
    const reworded = [...added].find((other) => other.source === null && isReworded(item, other));
    if (reworded && added.delete(reworded)) later.set(item, reworded);
  }
  return { later, added };
}

export function matchItems({ base, ours, theirs }: Sides<Item[]>): Versions[] {
  const [inOurs, inTheirs] = [follow(base, ours), follow(base, theirs)];
  const twins = pairUp(inOurs.added, inTheirs.added, [
    ({ id }) => id,
    ({ id, title, run }) => (id === null ? `${title}\n${run}` : null),
  ]);
  return [
    ...base.map((item) => ({ base: item, ours: inOurs.later.get(item), theirs: inTheirs.later.get(item) })),
    ...Array.from(twins, ([own, other]) => ({ base: undefined, ours: own, theirs: other })),
    ...Array.from(inTheirs.added, (item) => ({ base: undefined, ours: undefined, theirs: item })),
    ...Array.from(inOurs.added, (item) => ({ base: undefined, ours: item, theirs: undefined })),
  ];
}
