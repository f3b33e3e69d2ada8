import type { TextForm } from "../../system/text/encoding.js";
import { bodyStart, plainSpaces, readBullet, splitLines, withoutEnding } from "../../system/text/lines.js";
import { count } from "../../system/text/text.js";
import { doubtInSchedule } from "../../system/time/schedule.js";
import { doubtWarning } from "../../system/time/time-of-day.js";
import { QUEUE_FILE, refuseManyItems, refuseManyLines } from "../../workspace/queue-file.js";
import { FILE_VERSION } from "../../workspace/settings/settings.js";
import { type Block, readBlocks } from "./blocks.js";
import { isNoteAboveRule, sectionNamed } from "./headings.js";
import { type Item, isOpen, isStamped, type Problem, type SectionName, type Span, type StampedItem } from "./item.js";
import { misplacedField, misplacedMessage } from "./near-miss.js";
import { readItem } from "./read-item.js";
import { isUnclosed, slipIn, straysIn } from "./strays.js";
import { upgradedLines, versionOf } from "./version.js";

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
  version: number;
  /** The lines, counted from 0, that are prose in this version and would be fields in the current one. */
  dormant: number[];
  /** How the file is saved, which decides what an edit must escape. */
  form?: TextForm | undefined;
  sections: Partial<Record<SectionName, Section>>;
  /** The items in Queue and Done, in file order. */
  items: Item[];
  routines: Item[];
  byId: Map<string, StampedItem>;
  log: (Span & { text: string })[];
  /** The owner's prose outside the four sections, and between the items of Queue and Routines. */
  notes: string;
  /** Lines that look like work but are not items. */
  strays: Problem[];
}

export function itemsAndRoutines(queue: Queue): Item[] {
  return [...queue.items, ...queue.routines];
}

export function placeProblem({ line, message }: Problem): string {
  return `${QUEUE_FILE}:${line}: ${message}`;
}

const MAX_SHOWN = 10;
const DORMANT = `this line is prose. To make it a field, set "version: ${FILE_VERSION}" in the front matter; to keep it as prose, put it in quotes.`;

function doubtfulHour({ every, layout }: Item): Problem[] {
  const doubt = every && doubtInSchedule(every);
  return doubt ? [{ line: (layout.fields.every ?? layout).start + 1, message: doubtWarning(every, doubt) }] : [];
}

/** The strays, and the hours that may not mean what they say, as warnings for the owner. */
export function strayWarnings(queue: Queue): string[] {
  const strays = [...queue.strays, ...queue.routines.flatMap(doubtfulHour)];
  const more = strays.length - MAX_SHOWN;
  const shown = strays.slice(0, MAX_SHOWN).map(placeProblem);
  return more > 0 ? [...shown, `${QUEUE_FILE} has ${count(more, "more such line")}.`] : shown;
}

/** A field at the margin reads as an item, and leaves the item above without it. Both are held. */
function holdUnindentedField(item: Item, above: Item | undefined, line: string, version: number): void {
  const name = above && !item.id && misplacedField(readBullet(line).text, version);
  if (!name) return;
  item.problems.push({ line: item.layout.start + 1, message: misplacedMessage(name) });
  const message = `line ${item.layout.start + 1} looks like a field of this item, but is not indented.`;
  if (above.problems.length === 0) above.problems.push({ line: above.layout.start + 1, message });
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
  // A month of the archive has no limits, since nobody could mend it.
  const isLimited = name === QUEUE_FILE;
  if (isLimited) refuseManyLines(text);
  const lines = splitLines(text);
  const bare = lines.map(withoutEnding);
  const queue: Queue = {
    lines,
    zone,
    version: versionOf(bare),
    dormant: [],
    sections: {},
    items: [],
    routines: [],
    byId: new Map(),
    log: [],
    notes: "",
    strays: [],
  };
  const notes: string[] = [];
  const above: { name: SectionName; section: Section; heading: Block }[] = [];
  let slip: string | undefined;
  let previous: Item | undefined;

  for (const block of readBlocks(bare, bodyStart(bare), name)) {
    const enclosing = above.at(-1);
    if (block.kind === "heading" && enclosing && isNoteAboveRule(block, enclosing.heading, bare))
      block.kind = "paragraph";
    if (block.kind === "heading") {
      while ((above.at(-1)?.section.depth ?? 0) >= block.depth) above.pop();
      const named = sectionNamed(block.text);
      slip = named ? undefined : slipIn(block, enclosing?.name);
      if (named) {
        const section = { start: block.start, depth: block.depth, end: block.end };
        queue.sections[named] ??= section;
        above.push({ name: named, section, heading: block });
        previous = undefined;
        continue;
      }
    }
    const current = above.at(-1);
    const section = current?.name;
    const dormant = queue.dormant.length;
    const item =
      block.kind === "entry" && section && section !== "log" ? readItem(block, section, bare, queue) : undefined;
    for (const stray of straysIn(block, bare, { section, item, slip })) queue.strays.push(stray);
    if (item) {
      holdUnindentedField(item, previous, bare[block.start] ?? "", queue.version);
      for (const line of section === "done" ? [] : queue.dormant.slice(dormant))
        queue.strays.push({ line: line + 1, message: DORMANT });
      (section === "routines" ? queue.routines : queue.items).push(item);
      if (isLimited) refuseManyItems(queue.items.length + queue.routines.length);
    }
    previous = item;
    if (current && block.kind === "entry") {
      const bullet = readBullet(plainSpaces(bare[block.start] ?? ""));
      Object.assign(current.section, { end: block.end, marker: bullet.marker });
      if (section === "log") queue.log.push({ start: block.start, end: block.end, text: bullet.text });
      continue;
    }
    // A new entry goes below a section's introduction, but never below a fence or comment that is left open.
    if (current && !current.section.marker && !isUnclosed(block, bare)) current.section.end = block.end;
    if (block.kind !== "comment" && section !== "done" && section !== "log") {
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

/** The same items and prose in the current version of the format. */
export function upgradeQueue(queue: Queue): Queue {
  if (queue.version >= FILE_VERSION) return queue;
  return { ...parseQueue(upgradedLines(queue.lines, queue.dormant).join(""), queue.zone), form: queue.form };
}
