import { diff3Merge } from "node-diff3";

export interface Sides<T> {
  base: T;
  ours: T;
  theirs: T;
}

export function mapSides<T, U>({ base, ours, theirs }: Sides<T>, change: (side: T) => U): Sides<U> {
  return { base: change(base), ours: change(ours), theirs: change(theirs) };
}

/** A three-way merge that never conflicts: where both changed the same place, both changes are kept, theirs first. */
export function mergeLines({ base, ours, theirs }: Sides<string[]>): string[] {
  if (ours.join("\n") === base.join("\n")) return theirs;
  if (theirs.join("\n") === base.join("\n")) return ours;
  return diff3Merge(ours, base, theirs).flatMap(({ ok, conflict }) => {
    if (!conflict) return ok ?? [];
    const had = mapSides({ base: conflict.o, ours: conflict.a, theirs: conflict.b }, (lines) => new Set(lines));
    const kept = conflict.b.filter((line) => line === "" || had.ours.has(line) || !had.base.has(line));
    const added = conflict.a.filter((line) => line === "" || (!had.base.has(line) && !had.theirs.has(line)));
    if (added.every((line) => line === "")) return kept;
    // The blank lines that frame the place are on both sides, and are needed once.
    const last = kept.findLastIndex((line) => line !== "") + 1;
    const own = added.slice(
      last > 0 ? added.findIndex((line) => line !== "") : 0,
      added.findLastIndex((line) => line !== "") + 1,
    );
    return [...kept.slice(0, last), ...own, ...(last < kept.length || added.at(-1) === "" ? [""] : [])];
  });
}
