import { diff3Merge } from "node-diff3";
import { hashOf } from "../../system/hash.js";

export interface Sides<T> {
  base: T;
  ours: T;
  theirs: T;
}

export function mapSides<T, U>({ base, ours, theirs }: Sides<T>, change: (side: T) => U): Sides<U> {
  return { base: change(base), ours: change(ours), theirs: change(theirs) };
}

// The diff's time grows with the square or cube of how often a line is repeated, as blank ones are.
const MAX_REPEATS = 1500;

function repeatsIn(sides: Sides<string[]>): number {
  return Object.values(sides).reduce((sum, lines) => sum + lines.length - new Set(lines).size, 0);
}

/** Makes each repeated line unique, by its distance from the last line that is not. */
function numberRepeats(lines: string[]): string[] {
  const seen = new Set<string>();
  let [anchor, since] = ["", 0];
  return lines.map((line) => {
    if (seen.has(line)) return `${line}\n${anchor} ${++since}`;
    seen.add(line);
    [anchor, since] = [hashOf(line), 0];
    return line;
  });
}

/** A three-way merge that never conflicts: where both changed the same place, both changes are kept, theirs first. */
export function mergeLines({ base, ours, theirs }: Sides<string[]>): string[] {
  if (ours.join("\n") === base.join("\n")) return theirs;
  if (theirs.join("\n") === base.join("\n")) return ours;
  const sides = { base, ours, theirs };
  const compared = repeatsIn(sides) > MAX_REPEATS ? mapSides(sides, numberRepeats) : sides;
  const plain = (lines: string[]): string[] => lines.map((line) => line.split("\n", 1)[0] ?? "");
  return diff3Merge(compared.ours, compared.base, compared.theirs).flatMap((region) => {
    if (!region.conflict) return plain(region.ok ?? []);
    const conflict = { o: plain(region.conflict.o), a: plain(region.conflict.a), b: plain(region.conflict.b) };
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
