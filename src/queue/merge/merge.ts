import { parseDocument } from "yaml";
import { bodyStart, withoutEnding } from "../../system/text/lines.js";
import { applyEdits, type Edit } from "../format/edit.js";
import { fenced } from "../format/escape.js";
import type { Item } from "../format/item.js";
import { itemsAndRoutines, parseQueue, type Queue, upgradeQueue } from "../format/parse.js";
import { matchItems } from "./match-items.js";
import { type MergedItem, mergeItem } from "./merge-item.js";
import { mapSides, mergeLines, type Sides } from "./merge-lines.js";

// Items are merged on their own. All around them is merged line by line, with one token line standing in for each.

export interface Merged {
  text: string;
  /** What was changed in two ways, and has been kept in both. */
  conflicts: string[];
}

const TOKEN = /^- \0(\d+) (\w+)$/;

function mergeFrontMatter(heads: Sides<string[]>, conflicts: string[]): string[] {
  const merged = mergeLines(heads);
  const isOneSide = merged === heads.ours || merged === heads.theirs;
  if (isOneSide || (merged.at(-1) === "---" && parseDocument(merged.slice(1, -1).join("\n")).errors.length === 0))
    return merged;
  conflicts.push("the settings");
  const own = heads.ours.filter((line) => !heads.base.includes(line) && !heads.theirs.includes(line));
  return [
    ...heads.theirs.slice(0, -1),
    ...own.map((line) => `# Another machine's version had: ${line}`),
    ...heads.theirs.slice(-1),
  ];
}

function skeletonOf(queue: Queue, numbers: Map<Item, number>): string[] {
  const lines: (string | null)[] = queue.lines.map(withoutEnding);
  for (const item of itemsAndRoutines(queue)) {
    lines.fill(null, item.layout.start, item.layout.end);
    lines[item.layout.start] = `- \0${numbers.get(item)} ${item.section}`;
  }
  return lines.slice(bodyStart(queue.lines)).filter((line) => line !== null);
}

/** Puts each item where a token of it stands in the right section, and at its section's end if none does. */
function placeItems(head: string[], skeleton: string[], items: (MergedItem | undefined)[], zone: string): Queue {
  const lines = [...head, ...skeleton];
  const sectionAt = new Map(
    itemsAndRoutines(parseQueue(lines.join("\n"), zone)).map(({ layout, section }) => [layout.start, section]),
  );
  const unplaced = new Set(items.filter((item) => item !== undefined));
  const filled = lines.flatMap((line, index) => {
    const number = TOKEN.exec(line)?.[1];
    if (number === undefined) return line;
    const item = items[Number(number)];
    return item && item.section === sectionAt.get(index) && unplaced.delete(item) ? item.lines : [];
  });
  const pastes = Array.from(unplaced, ({ section, lines: own }): Edit => {
    return {
      op: "paste",
      section,
      lines: own,
      item: itemsAndRoutines(parseQueue(`## ${section}\n\n${own.join("\n")}`, zone))[0],
    };
  });
  return applyEdits(parseQueue(`${filled.join("\n")}\n`, zone), pastes);
}

/** Merges two versions of a queue by item and field. The result never has a conflict marker. */
export function mergeQueues(texts: Sides<string>, zone: string): Merged {
  if (texts.ours === texts.base || texts.ours === texts.theirs) return { text: texts.theirs, conflicts: [] };
  if (texts.theirs === texts.base) return { text: texts.ours, conflicts: [] };
  const asStored = mapSides(texts, (text) => parseQueue(text, zone));
  // Prose from a side in the older version must not become a field of the newer.
  const queues = asStored.ours.version === asStored.theirs.version ? asStored : mapSides(asStored, upgradeQueue);
  const versions = matchItems(mapSides(queues, itemsAndRoutines));
  const items = versions.map((each) => mergeItem(each, queues));
  const conflicts = versions.flatMap(({ ours, theirs }, index) =>
    items[index]?.conflict ? `"${(theirs ?? ours)?.title}"` : [],
  );
  const numbers = new Map(
    versions.flatMap((each, number) => Object.values(each).flatMap((item) => (item ? [[item, number] as const] : []))),
  );

  const head = mergeFrontMatter(
    mapSides(queues, ({ lines }) => lines.slice(0, bodyStart(lines)).map(withoutEnding)),
    conflicts,
  );
  const skeletons = mapSides(queues, (queue) => skeletonOf(queue, numbers));
  const isWhole = (queue: Queue): boolean => itemsAndRoutines(queue).length === items.filter(Boolean).length;
  let merged: Queue | undefined;
  try {
    merged = placeItems(head, mergeLines(skeletons), items, zone);
  } catch {
    // Two edits to one code fence or comment can add up to one that is never closed.
  }
  if (!merged || !isWhole(merged)) {
    conflicts.push("the notes");
    const known = new Set([...skeletons.base, ...skeletons.theirs]);
    const own = skeletons.ours.filter((line) => !TOKEN.test(line) && !known.has(line));
    merged = placeItems(
      head,
      ["Another machine's version had:", "", ...fenced(own.join("\n"), "text"), "", ...skeletons.theirs],
      items,
      zone,
    );
  }
  const eol = /\r\n|\r|\n/.exec(texts.ours)?.[0] ?? "\n";
  return { text: merged.lines.map((line) => withoutEnding(line) + eol).join(""), conflicts };
}
