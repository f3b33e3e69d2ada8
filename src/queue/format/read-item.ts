import { HeartbeatError } from "../../system/error.js";
import { CHECKBOX, dedent, isBlank, plainSpaces, readBullet, widthOf } from "../../system/text/lines.js";
import { abridge } from "../../system/text/text.js";
import type { Block } from "./blocks.js";
import { ESCAPED_FENCE, PROMPT_FENCE, unescapeText } from "./escape.js";
import { DEFAULT_FIELDS, fieldNamed, isCommandField, readField, spelled, withoutBackticks } from "./fields.js";
import type { FieldName, Item, Span } from "./item.js";
import { nearMisses } from "./near-miss.js";
import type { Queue } from "./parse.js";
import { isFieldIn } from "./version.js";

export const MAX_PROMPT_LENGTH = 100_000;
const MAX_TITLE_LENGTH = 10_000;
const MAX_PROBLEMS = 10;

const FIELD = /^(?:\*\*)?([a-z-]+)(?:\*\*)? ?:(?:\*\*(?=\s))?\s*(.*)$/is;

// Copying an object that has all the keys is many times quicker than adding keys to a copy.
const BLANK_ITEM = { ...DEFAULT_FIELDS, title: "", prompt: "", section: "", ticked: false, problems: [], layout: {} };

function withoutComments(text: string): string {
  if (!text.includes("<!--") || text.length > MAX_TITLE_LENGTH) return text;
  return text.replace(/(`[^`]*`)| ?<!--.*?(?:-->|$)/g, "$1").trim();
}

function fenceContent(fence: Block, lines: string[]): string {
  const [opening = "", ...rest] = lines.slice(fence.start, fence.end);
  const [, lead = "", marks = "```"] = /^(\s*)(`+|~+)/.exec(opening) ?? [];
  if (rest.at(-1)?.trim().startsWith(marks)) rest.pop();
  return rest.map((line) => dedent(line, widthOf(lead))).join("\n");
}

type Reading = Pick<Queue, "zone" | "version" | "dormant">;

/** Reads a nested entry into the item if it is a field. Says which lines that took. */
function takeField(item: Item, entry: Block, lines: string[], { zone, version, dormant }: Reading): Span | undefined {
  const bullet = readBullet(plainSpaces(lines[entry.start] ?? ""));
  const [, key = "", typed = ""] = FIELD.exec(bullet.text) ?? [];
  const name = fieldNamed(key, typed);
  if (!name) return undefined;
  if (!isFieldIn(version, name)) return void dormant.push(entry.start);

  const complain = (message: string): number => item.problems.push({ line: entry.start + 1, message });
  const [paragraph, next] = entry.children;
  const fence = isCommandField(name) && typed === "" && next?.kind === "fence" ? next : undefined;
  const span = { start: entry.start, end: fence?.end ?? entry.start + 1 };
  const inline = withoutBackticks(isCommandField(name) ? typed : withoutComments(typed));
  const written = fence ? fenceContent(fence, lines) : inline;
  const value = isCommandField(name) && fence?.text !== ESCAPED_FENCE ? written : unescapeText(written);
  const below = (paragraph?.end ?? 0) > span.end ? (lines[span.end] ?? "") : "";

  if (item.layout.fields[name]) complain(`${spelled(name)} is given twice.`);
  else if (isCommandField(name) && widthOf(/^\s*/.exec(below)?.[0] ?? "") > bullet.indent) {
    complain(`${name} goes on in the next line. Keep it on one line, or put it in a code fence below "${name}:".`);
  } else if (value === "") {
    if (isCommandField(name)) complain(`${name} has no command.`);
  } else {
    try {
      (item as Record<FieldName, unknown>)[name] = readField(name, value, zone);
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
      complain(abridge(`${spelled(name)} ${error.message}`.trim(), 400));
    }
  }
  item.layout.fields[name] ??= span;
  item.layout.fieldsEnd = Math.max(span.end, paragraph?.end ?? 0);
  item.layout.fieldPrefix = bullet.prefix;
  return span;
}

/** What is left of an entry's lines once its title, fields and comments are taken out. */
function readPrompt(item: Item, entry: Block, lines: string[], taken: Map<number, number>): string {
  const verbatim = new Map<number, Block>();
  const findFences = (block: Block): void => {
    if (block.kind === "comment") taken.set(block.start, block.end);
    if (block.kind === "fence" && block.text === PROMPT_FENCE) verbatim.set(block.start, block);
    block.children.forEach(findFences);
  };
  findFences(entry);

  const parts: string[] = [];
  let blanks = 0;
  for (let line = entry.start + 1; line < entry.end; ) {
    const fence = verbatim.get(line);
    const text = lines[line] ?? "";
    if (isBlank(text)) blanks++;
    else if (!taken.has(line)) {
      const gap = parts.length > 0 ? "\n".repeat(blanks + 1) : "";
      const plain = plainSpaces(dedent(text, item.layout.contentIndent)).trimEnd();
      parts.push(gap, fence ? unescapeText(fenceContent(fence, lines)) : plain);
      blanks = 0;
    }
    line = fence?.end ?? taken.get(line) ?? line + 1;
  }
  return parts.join("");
}

function readReminder(item: Item, when: string, zone: string): void {
  const line = (item.layout.fields.remind?.start ?? 0) + 1;
  if (item.run || item.agent) item.problems.push({ line, message: 'a reminder has no "run" and no "agent".' });
  try {
    if (item.section === "routines") item.every = readField("every", when, zone);
    else item.at = readField("at", when, zone);
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    const other = item.section === "queue" ? ' One that repeats goes under "Routines".' : "";
    item.problems.push({ line, message: abridge(`remind ${error.message}${other}`, 400) });
  }
}

/** The item that a top-level entry holds, unless the entry is empty. */
export function readItem(entry: Block, section: Item["section"], lines: string[], file: Reading): Item | undefined {
  const bullet = readBullet(plainSpaces(lines[entry.start] ?? ""));
  const box = CHECKBOX.exec(bullet.text);
  const title = withoutComments(bullet.text.slice(box?.[0].length ?? 0));
  const [first] = entry.children;
  if (title === "" || first?.kind === "fence") return undefined;

  const contentIndent = widthOf(bullet.prefix);
  const item: Item = {
    ...BLANK_ITEM,
    title: unescapeText(title),
    prompt: "",
    section,
    ticked: Boolean(box?.[1]),
    problems: [],
    layout: {
      start: entry.start,
      end: entry.end,
      indent: bullet.indent,
      contentIndent,
      fields: {},
      fieldsEnd: first?.end ?? entry.start + 1,
      fieldPrefix: `${" ".repeat(contentIndent)}- `,
    },
  };

  const nested = entry.children.filter((child) => child.kind === "entry" && child.start > entry.start);
  // A first field lines up with the bullets that follow it, or those would become its children.
  const [neighbour] = nested;
  if (neighbour && lines.slice(item.layout.fieldsEnd, neighbour.start).every(isBlank)) {
    item.layout.fieldPrefix = `${" ".repeat(readBullet(plainSpaces(lines[neighbour.start] ?? "")).indent)}- `;
  }
  const taken = new Map<number, number>();
  for (const child of nested) {
    const span = takeField(item, child, lines, file);
    if (span) taken.set(span.start, span.end);
  }
  if (section !== "done")
    for (const problem of nearMisses(entry, lines, taken, file.version)) item.problems.push(problem);
  item.prompt = readPrompt(item, entry, lines, taken);

  const complain = (message: string): number => item.problems.push({ line: entry.start + 1, message });
  if (item.prompt.length > MAX_PROMPT_LENGTH || item.title.length > MAX_TITLE_LENGTH) {
    complain("the text is over the limit of 100,000 characters (10,000 for a title). Put it in a file and name that.");
  }
  if (item.remind && section !== "done") readReminder(item, item.remind, file.zone);
  if (section === "routines" && !item.layout.fields.every && !item.remind)
    complain('a routine needs a line such as "- every: 1d".');
  if (section === "queue" && item.every) complain('"every" belongs to a routine. Move the item under "Routines".');
  if (section === "queue" && item.gate) complain('"gate" belongs to a routine. To keep it as prose, put it in quotes.');
  if (section === "queue" && item.skipAfter && !item.at && !item.source)
    complain('"skip-after" needs "at" or "every".');
  item.problems.splice(MAX_PROBLEMS);
  return item;
}
