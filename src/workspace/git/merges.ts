import type { Entry } from "../journal/events.js";
import { ofType } from "../journal/journal.js";
import type { Git } from "./git.js";

export interface Merge {
  commit: string;
  base?: string | undefined;
}

/** The merges for an item among these entries of the journal, oldest first. */
export function mergesOf(entries: Entry[], id: string): Merge[] {
  return ofType(entries, "commit").filter(({ items, text }) => items.includes(id) && text.startsWith(`Merge ${id}: `));
}

/** Where the branch stood before a merge. Older records do not say, and after a fast-forward only the reflog knows. */
export async function baseOf(git: Git, id: string, { commit, base }: Merge): Promise<string | undefined> {
  if (base) return base;
  if ((await git("log", "-1", "--format=%s", commit)).startsWith(`Merge ${id}: `)) return `${commit}^1`;
  const moves = (await git("log", "--walk-reflogs", "--format=%H %gs", "HEAD")).split("\n");
  const index = moves.findLastIndex((move) => move.startsWith(`${commit} merge ${commit}`));
  return index < 0 ? undefined : moves[index + 1]?.split(" ")[0];
}
