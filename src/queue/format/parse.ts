import { bodyStart, CHECKBOX, plainSpaces, readBullet, splitLines, withoutEnding } from "../../system/text/lines.js";
import { QUEUE_FILE } from "../../workspace/queue-file.js";
import { type Block, readBlocks } from "./blocks.js";
import { type Item, isOpen, isStamped, type Problem, type SectionName, type Span, type StampedItem } from "./item.js";
import { readItem } from "./read-item.js";

interface Section {
  /** The line of its heading. */
  start: number;
  depth: number;
  /** The line before which a new entry goes. */
  end: number;
  /** The marker of its last entry, if it has one. */
  marker?: string;
}

export interface Queue {
  /** The file's lines, each with its own ending. */
  lines: string[];
  zone: string;
  sections: Partial<Record<SectionName, Section>>;
  /** The items in Queue and Done, in file order. */
  items: Item[];
  routines: Item[];
  byId: Map<string, StampedItem>;
  log: (Span & { text: string })[];
  /** The owner's prose outside the four sections, and between the items of Queue. */
  notes: string;
  /** Lines that look like work but are not items. */
  strays: Problem[];
}

const SECTION_NAMES: SectionName[] = ["queue", "routines", "done", "log"];

export function sectionNamed(heading: string): SectionName | undefined {
  // An emoji may be typed as :inbox_tray:, and a count may follow in brackets.
  const name = heading.slice(0, 200).replace(/:[a-z_]+:|\(\d+\)|[^\p{L}\p{N}]/gu, "");
  return SECTION_NAMES.find((known) => known === name.toLowerCase());
}

export function itemsAndRoutines(queue: Queue): Item[] {
  return [...queue.items, ...queue.routines];
}

export function placeProblem({ line, message }: Problem): string {
  return `${QUEUE_FILE}:${line}: ${message}`;
}

function straysIn(block: Block, section: SectionName | undefined, lines: string[]): Problem[] {
  if (block.kind === "fence" || block.kind === "comment" || (section && section !== "queue")) return [];
  if (block.kind === "entry" && !section) {
    const { text } = readBullet(plainSpaces(lines[block.start] ?? ""));
    const box = CHECKBOX.exec(text);
    const own = box && !box[1] && box[0] !== text;
    const message = "this checkbox stands outside the Queue, so nothing will act on it.";
    const nested = block.children.flatMap((child) => straysIn(child, section, lines));
    return own ? [{ line: block.start + 1, message }, ...nested] : nested;
  }
  if (!section) return [];
  const message = 'this is not a list entry of its own, so nothing will act on it. Begin the line with "- [ ] ".';
  const pattern = block.kind === "entry" ? /^[-*+–•]? ?\[ ?\] ?\S/ : /^\s*(?:[-*+–•] ?)?\[ ?\] ?\S/;
  const from = block.start + (block.kind === "entry" ? 1 : 0);
  return lines
    .slice(from, block.end)
    .flatMap((text, at) => (pattern.test(text) ? { line: from + at + 1, message } : []));
}

function indexById(items: Item[]): Map<string, StampedItem> {
  const byId = new Map<string, StampedItem>();
  // A finished item keeps its id, since a copy of it is the likely double.
  for (const item of [...items.filter((each) => !isOpen(each)), ...items.filter(isOpen)].filter(isStamped)) {
    const first = byId.get(item.id);
    if (!first) byId.set(item.id, item);
    else {
      item.problems.push({
        line: (item.layout.fields.id ?? item.layout).start + 1,
        message: `id "${item.id}" is also used on line ${first.layout.start + 1}. Remove it here to get a new one.`,
      });
    }
  }
  return byId;
}

export function parseQueue(text: string, zone: string, name = QUEUE_FILE): Queue {
  const lines = splitLines(text);
  const bare = lines.map(withoutEnding);
  const queue: Queue = {
    lines,
    zone,
    sections: {},
    items: [],
    routines: [],
    byId: new Map(),
    log: [],
    notes: "",
    strays: [],
  };
  const notes: string[] = [];
  const above: { name: SectionName; section: Section }[] = [];

  for (const block of readBlocks(bare, bodyStart(bare), name)) {
    if (block.kind === "heading") {
      while ((above.at(-1)?.section.depth ?? 0) >= block.depth) above.pop();
      const named = sectionNamed(block.text);
      if (named) {
        const section = { start: block.start, depth: block.depth, end: block.end };
        queue.sections[named] ??= section;
        above.push({ name: named, section });
        continue;
      }
    }
    const current = above.at(-1);
    for (const stray of straysIn(block, current?.name, bare)) queue.strays.push(stray);
    if (current && block.kind === "entry") {
      const bullet = readBullet(plainSpaces(bare[block.start] ?? ""));
      Object.assign(current.section, { end: block.end, marker: bullet.marker });
      const item = current.name !== "log" && readItem(block, current.name, bare, zone);
      if (item) (current.name === "routines" ? queue.routines : queue.items).push(item);
      if (current.name === "log") queue.log.push({ start: block.start, end: block.end, text: bullet.text });
      continue;
    }
    // A new entry goes below a section's introduction, but never below a fence or comment that is left open.
    const unclosed = block.end === bare.length && (block.kind === "fence" || block.kind === "comment");
    if (current && !current.section.marker && !unclosed) current.section.end = block.end;
    if (block.kind !== "comment" && (current?.name ?? "queue") === "queue") {
      notes.push(bare.slice(block.start, block.end).join("\n"));
    }
  }
  return { ...queue, notes: notes.join("\n\n"), byId: indexById(itemsAndRoutines(queue)) };
}

/** The open item with this id, if the owner has not ticked, cancelled or deleted it meanwhile. */
export function openItem(queue: Queue, id: string): StampedItem | undefined {
  const item = queue.byId.get(id);
  return item?.section === "queue" && isOpen(item) ? item : undefined;
}
