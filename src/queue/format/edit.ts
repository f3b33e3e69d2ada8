import { refuse } from "../../system/error.js";
import { CHECKBOX, dedent, isBlank, readBullet, withoutEnding } from "../../system/text/lines.js";
import { QUEUE_FILE } from "../../workspace/queue-file.js";
import { escapePrompt, escapeTitle } from "./escape.js";
import { FIELD_NAMES, writeField } from "./fields.js";
import type { Fields, Item, SectionName, Span } from "./item.js";
import { itemsAndRoutines, parseQueue, type Queue, upgradeQueue } from "./parse.js";
import { Splices } from "./splices.js";
import { isFieldIn } from "./version.js";

export type NewItem = Partial<Fields> & { id: string; title: string; prompt?: string };

export type Edit =
  | { op: "add"; item: NewItem }
  /** A field set to null is removed. A new status also ticks, unticks and moves the item. */
  | { op: "set"; item: Item; fields: Partial<Fields>; title?: string | undefined; addToPrompt?: string | undefined }
  | { op: "remove"; span: Span }
  /** Lines that are no item, such as notes. */
  | { op: "insert"; before: number; lines: string[] }
  /** An entry from another file, line for line. */
  | { op: "paste"; section: SectionName; lines: string[]; item: Item | undefined }
  | { op: "log"; text: string };

type Update = Extract<Edit, { op: "set" }>;

const HEADINGS: Record<SectionName, string> = { queue: "Queue", routines: "Routines", done: "Done", log: "Log" };

/** An entry's lines as they would stand at the margin, without their endings. */
export function entryLines(queue: Queue, { start, end }: Span): string[] {
  const lines = queue.lines.slice(start, end).map(withoutEnding);
  const { indent } = readBullet(lines[0] ?? "");
  return lines.map((line) => dedent(line, indent));
}

function indented(lines: string[], columns: number): string[] {
  return lines.map((line) => (line === "" ? "" : " ".repeat(columns) + line));
}

function fieldLines(fields: Partial<Fields>, name: keyof Fields, prefix: string, queue: Queue): string[] {
  const [first, ...rest] = writeField(name, fields[name] ?? null, queue);
  return first === undefined ? [] : [prefix + first, ...indented(rest, prefix.replaceAll("\t", "    ").length)];
}

function promptLines(prompt: string | undefined, columns: number, { form }: Queue): string[] {
  return prompt ? ["", ...indented(escapePrompt(prompt, form), columns)] : [];
}

function bulletOf(queue: Queue, section: SectionName): string {
  return /[-*+]/.exec(queue.sections[section]?.marker ?? "")?.[0] ?? "-";
}

function newItemLines(item: NewItem, bullet: string, queue: Queue): string[] {
  // A routine has no checkbox to shield its title from being read as a list, a heading or a checkbox itself.
  const shielded = escapeTitle(item.title, queue.form).replace(
    /^[-+>#~<[=${]|^\d(?=\d*[.)])/,
    (first) => `&#${first.charCodeAt(0)};`,
  );
  return [
    item.every ? `${bullet} ${shielded}` : `${bullet} [ ] ${escapeTitle(item.title, queue.form)}`,
    ...FIELD_NAMES.flatMap((name) =>
      item.remind && (name === "at" || name === "every") ? [] : fieldLines(item, name, "  - ", queue),
    ),
    ...promptLines(item.prompt, 2, queue),
  ];
}

function withCheckbox(line: string, ticked: boolean): string {
  const { prefix } = readBullet(line);
  const text = line.slice(prefix.length);
  const box = CHECKBOX.exec(text)?.[0] ?? "";
  return `${prefix}[${ticked ? "x" : " "}] ${text.slice(box.length)}`;
}

/** The item's lines after the update, and the section that they belong in. */
function updated(queue: Queue, { item, fields, title, addToPrompt }: Update, eol: string): [string[], SectionName] {
  const { layout } = item;
  const own = new Splices(queue.lines.slice(layout.start, layout.end), eol, layout.start);
  for (const name of FIELD_NAMES.filter((each) => fields[each] !== undefined)) {
    const span = layout.fields[name];
    const prefix = span ? readBullet(queue.lines[span.start] ?? "").prefix : layout.fieldPrefix;
    if (span && JSON.stringify(item[name]) === JSON.stringify(fields[name])) continue;
    if (span) own.remove(span);
    own.insert(span?.start ?? layout.fieldsEnd, fieldLines(fields, name, prefix, queue));
  }
  own.insert(layout.end, promptLines(addToPrompt, layout.contentIndent, queue));
  const lines = own.result();
  if (title !== undefined) {
    const { prefix } = readBullet(lines[0] ?? "");
    lines[0] = `${prefix}[${item.ticked ? "x" : " "}] ${escapeTitle(title, queue.form)}`;
  }
  if (fields.status === undefined) return [lines, item.section];
  const done = fields.status?.name === "done";
  if (done !== item.ticked) lines[0] = withCheckbox(lines[0] ?? "", done);
  return [lines, done || fields.status?.name === "cancelled" ? "done" : item.every ? "routines" : "queue"];
}

function merged(edits: Edit[]): Update[] {
  const updates = new Map<Item, Update>();
  for (const edit of edits.filter((each) => each.op === "set")) {
    const earlier = updates.get(edit.item);
    const addToPrompt = [earlier?.addToPrompt, edit.addToPrompt].filter(Boolean).join("\n\n");
    updates.set(edit.item, { ...edit, fields: { ...earlier?.fields, ...edit.fields }, addToPrompt });
  }
  return [...updates.values()];
}

function append(queue: Queue, file: Splices, name: SectionName, lines: string[]): void {
  const section = queue.sections[name];
  if (!section) {
    const heading = `${"#".repeat(queue.sections.queue?.depth ?? 2)} ${HEADINGS[name]}`;
    // Log stays the last section, where it is the last.
    const { log } = queue.sections;
    const logIsLast =
      log && log.depth <= (queue.sections.queue?.depth ?? 2) && queue.lines.slice(log.end).every(isBlank);
    if (logIsLast) file.insert(log.start, [Splices.GAP, heading, "", ...lines, ""]);
    else file.insert(queue.lines.length + 1, [Splices.GAP, heading, "", ...lines]);
  } else if (section.marker) file.insert(section.end, lines);
  else file.insert(section.end, [Splices.GAP, ...lines, ...(isBlank(queue.lines[section.end]) ? [] : [""])]);
}

function needsNewerVersion({ version }: Queue, edit: Edit): boolean {
  const fields = edit.op === "add" ? edit.item : edit.op === "set" ? edit.fields : undefined;
  return FIELD_NAMES.some((name) => fields?.[name] && !isFieldIn(version, name));
}

/** The upgrade may add lines at the top, and moves no line beyond that. */
function applyAfterUpgrade(queue: Queue, edits: Edit[], name: string): Queue {
  const upgraded = upgradeQueue(queue);
  const added = upgraded.lines.length - queue.lines.length;
  const byLine = new Map(itemsAndRoutines(upgraded).map((item) => [item.layout.start - added, item]));
  const moved = edits.map((edit): Edit => {
    if (edit.op === "set") return { ...edit, item: byLine.get(edit.item.layout.start) ?? edit.item };
    if (edit.op === "remove") return { ...edit, span: { start: edit.span.start + added, end: edit.span.end + added } };
    return edit.op === "insert" ? { ...edit, before: edit.before + added } : edit;
  });
  return applyEdits(upgraded, moved, name);
}

/** Applies the edits and reads the result back. Lines that no edit is about stay byte for byte. */
export function applyEdits(queue: Queue, edits: Edit[], name = QUEUE_FILE): Queue {
  if (edits.some((edit) => needsNewerVersion(queue, edit))) return applyAfterUpgrade(queue, edits, name);
  const eol = /\r\n|\r|\n/.exec(queue.lines[0] ?? "")?.[0] ?? "\n";
  const file = new Splices(queue.lines, eol);
  const arrivals: Record<SectionName, string[][]> = { queue: [], routines: [], done: [], log: [] };

  for (const update of merged(edits)) {
    const { layout, section } = update.item;
    const [lines, target] = updated(queue, update, eol);
    if (target === section) file.replace(layout, lines);
    else {
      file.removeEntry(layout);
      arrivals[target].push(lines.map((line) => dedent(withoutEnding(line), layout.indent)));
    }
  }
  for (const edit of edits) {
    if (edit.op === "remove") file.removeEntry(edit.span);
    if (edit.op === "insert") file.insert(edit.before, edit.lines);
    if (edit.op === "paste") arrivals[edit.section].push(edit.lines);
    if (edit.op === "log") arrivals.log.push([`${bulletOf(queue, "log")} ${escapeTitle(edit.text, queue.form)}`]);
    if (edit.op === "add") {
      const section = edit.item.every ? "routines" : "queue";
      arrivals[section].push(newItemLines(edit.item, bulletOf(queue, section), queue));
    }
  }
  for (const [section, entries] of Object.entries(arrivals)) {
    if (entries.length > 0) append(queue, file, section as SectionName, entries.flat());
  }

  const text = file.result().join("");
  const last = queue.lines.at(-1) ?? "\n";
  const after = parseQueue(withoutEnding(last) === last ? withoutEnding(text) : text, queue.zone, name);
  checkReadBack(queue, edits, after, name);
  return { ...after, form: queue.form };
}

/** Markdown has corners, such as a fence left open, where added lines would not mean what they say. */
function checkReadBack(before: Queue, edits: Edit[], after: Queue, name: string): void {
  const removed = new Set(edits.flatMap((edit) => (edit.op === "remove" ? edit.span.start : [])));
  const updates = new Map(
    merged(edits).map(({ item, fields, title = item.title }) => [item, { ...item, ...fields, title }]),
  );
  const label = (item: Item | NewItem): string => JSON.stringify([item.id, item.title, item.run ?? null]);
  const expected = itemsAndRoutines(before)
    .filter((item) => !removed.has(item.layout.start))
    .map((item) => label(updates.get(item) ?? item))
    .concat(edits.flatMap((edit) => ((edit.op === "add" || edit.op === "paste") && edit.item ? label(edit.item) : [])));
  const found = itemsAndRoutines(after).map((item) => label(item));
  if (expected.sort().join() === found.sort().join()) return;
  refuse(
    "file",
    `${name} was left unchanged, because the change would not read back as it was meant.`,
    "Look for a code fence or an HTML comment that is never closed.",
  );
}
