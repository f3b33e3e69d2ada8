import { parse as parseYaml } from "yaml";
import { type Block, readBlocks } from "../../queue/format/blocks.js";
import { fenced } from "../../queue/format/escape.js";
import { sectionNamed } from "../../queue/format/headings.js";
import type { Span } from "../../queue/format/item.js";
import {
  bodyStart,
  CHECKBOX,
  isBlank,
  plainSpaces,
  readBullet,
  splitLines,
  withoutEnding,
} from "../../system/text/lines.js";
import { oneLine } from "../../system/text/text.js";
import { DEFAULT_EVERY, findSchedule, formatTime, type Reading, unlessRefused, windowIn } from "./find-schedule.js";

interface Routine extends Reading {
  title: string;
  prompt: string;
  /** Where its cadence was read, counted from 1, and the words that stood there. */
  line: number;
  said: string;
}

export interface Conversion {
  routines: Routine[];
  /** Every line that is in no routine. */
  notes: string[];
  activeHours?: string | undefined;
}

/** The file being read. Lines that go into a routine are taken out of it. */
interface Reader extends Conversion {
  lines: string[];
  blocks: Block[];
  taken: Set<number>;
}

const LABEL = /^\W*(?:schedule|time|when|cron|interval|frequency|cadence|every)\W*?[:：]\W?\s*(.+)/i;
const GUIDANCE = /\b(rules?|notes?|guidelines?|instructions|completed|done|archived?|log|history|hours)\b/i;

function plain(text: string): string {
  return oneLine(text.replace(CHECKBOX, "").replace(/\*\*|__|`/g, ""), 80);
}

function range({ start, end }: Span): number[] {
  return Array.from({ length: end - start }, (_, index) => start + index);
}

function hasWords({ lines }: Reader, block: Block): boolean {
  const text = lines
    .slice(block.start, block.end)
    .join(" ")
    .replace(/<!--.*?-->/g, "");
  return block.kind !== "heading" && block.kind !== "comment" && /\p{L}/u.test(text);
}

function take(reader: Reader, numbers: number[], routine: Omit<Routine, "prompt">, prompt?: string): void {
  const free = numbers.filter((number) => !reader.taken.has(number));
  for (const number of free) reader.taken.add(number);
  reader.routines.push({
    ...routine,
    prompt:
      prompt ??
      free
        .map((number) => reader.lines[number])
        .join("\n")
        .trim(),
  });
}

function readingOf(said: string, line: number, reading = findSchedule(said, true)): Omit<Routine, "title" | "prompt"> {
  return { every: DEFAULT_EVERY, loose: true, ...reading, line: line + 1, said };
}

/** A heading's own blocks, or with `deep` also those of the headings below it. */
function blocksUnder({ blocks }: Reader, heading: Block, deep: boolean): Block[] {
  const rest = blocks.slice(blocks.indexOf(heading) + 1);
  const end = rest.findIndex(({ kind, depth }) => kind === "heading" && (!deep || depth <= heading.depth));
  return end < 0 ? rest : rest.slice(0, end);
}

function readHours(reader: Reader): void {
  for (const [index, line] of reader.lines.entries()) {
    const kind = /\b(quiet|active)[ _]?(hours|time)/i.exec(line)?.[1]?.toLowerCase();
    const hours = kind && windowIn(reader.lines.slice(index, index + 3).join(" "));
    if (hours)
      reader.activeHours ??= (kind === "quiet" ? [hours.to, hours.from] : [hours.from, hours.to])
        .map(formatTime)
        .join("-");
  }
}

/** OpenClaw's `tasks:` block, which is YAML in the middle of Markdown. */
function readTasks(reader: Reader): void {
  const { lines } = reader;
  const start = lines.findIndex((line) => /^tasks:\s*$/.test(line));
  const after = lines.findIndex((line, index) => index > start && /^(?!- name:)\S/.test(line));
  const span = { start, end: after < 0 ? lines.length : after };
  const tasks =
    start < 0
      ? undefined
      : unlessRefused(() => parseYaml(lines.slice(span.start, span.end).join("\n"), { schema: "failsafe" }).tasks);
  if (!Array.isArray(tasks)) return;
  const numbers = range(span);
  const places = numbers.filter((number) => /^\s*(- )?interval:/.test(lines[number] ?? ""));
  for (const task of tasks) {
    const { name = "Task", interval, prompt = "", ...rest } = typeof task === "string" ? { prompt: task } : task;
    const text = [
      String(prompt).trim(),
      ...Object.entries(rest).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
    ].join("\n");
    take(
      reader,
      numbers,
      { title: plain(String(name)), ...readingOf(String(interval ?? ""), (interval && places.shift()) || start) },
      text,
    );
  }
  // Comments in the block are no part of any task, and stay as notes.
  for (const number of numbers)
    if (
      /^\s*#/.test(lines[number] ?? "") &&
      !reader.routines.some(({ prompt }) => prompt.includes(lines[number]?.trim() ?? ""))
    )
      reader.taken.delete(number);
}

/** Inner headings first, so that one with a cadence of its own is not swallowed by the one above. */
function readHeadings(reader: Reader): void {
  for (const heading of reader.blocks
    .filter(({ kind, start }) => kind === "heading" && !reader.taken.has(start))
    .reverse()) {
    const own = blocksUnder(reader, heading, false)
      .flatMap(range)
      .filter((number) => !reader.taken.has(number));
    const labelled = own.find((number) => LABEL.test(reader.lines[number] ?? ""));
    const inHeading =
      findSchedule(heading.text) ??
      (/^\W*(every|each)\b/i.test(heading.text) ? { every: DEFAULT_EVERY, loose: true } : undefined);
    const body = blocksUnder(reader, heading, true).filter(
      (block) => hasWords(reader, block) && !reader.taken.has(block.start),
    );
    if ((labelled === undefined && !inHeading) || body.length === 0 || /\b(quiet|active) hours/i.test(heading.text))
      continue;
    const reading =
      labelled === undefined
        ? readingOf(heading.text, heading.start, inHeading)
        : readingOf(LABEL.exec(reader.lines[labelled] ?? "")?.[1] ?? "", labelled);
    const numbers = range({ start: heading.end, end: body.at(-1)?.end ?? heading.end });
    // "Every 6 hours" says nothing in a digest, so the first check joins it.
    const first = /^\W*(on )?(every|each)\b/i.test(heading.text)
      ? plain(readBullet(reader.lines[body[0]?.start ?? 0] ?? "").text)
      : "";
    const title = [oneLine(heading.text, 1000), first && `${first}${body.length > 1 ? " …" : ""}`]
      .filter(Boolean)
      .join(": ");
    take(reader, numbers, { title, ...reading });
    for (const number of range(heading)) reader.taken.add(number);
  }
}

/** List entries outside any schedule: one with a cadence of its own is a routine, and the rest together are one. */
function readEntries(reader: Reader): void {
  const checks: number[] = [];
  let heading: Block | undefined;
  for (const block of reader.blocks) {
    if (block.kind === "heading") heading = block;
    const { text } = readBullet(plainSpaces(reader.lines[block.start] ?? ""));
    const isCheck =
      block.kind === "entry" &&
      hasWords(reader, block) &&
      !CHECKBOX.exec(text)?.[1] &&
      !GUIDANCE.test(heading?.text ?? "");
    if (!isCheck || reader.taken.has(block.start)) continue;
    const said = /[(（][^)）]*[)）]/.exec(text)?.[0] ?? /\bevery .*/i.exec(text)?.[0] ?? "";
    const reading = findSchedule(said);
    if (reading) take(reader, range(block), { title: plain(text), ...readingOf(said, block.start, reading) });
    else
      checks.push(
        ...(heading && heading.depth > 1 && !checks.includes(heading.start) ? range(heading) : []),
        ...range(block),
      );
  }
  if (checks.length > 0) take(reader, checks, { title: "Heartbeat checks", ...readingOf("", checks[0] ?? 0) });
}

function notesOf({ lines, blocks, taken }: Reader, start: number): string[] {
  // One of these names would make a section of what is only notes.
  const clashing = new Set(
    blocks.flatMap((block) => (block.kind === "heading" && sectionNamed(block.text) ? block.start : [])),
  );
  const kept = lines.flatMap((line, index) =>
    index < start || taken.has(index) ? [] : clashing.has(index) ? `${line}, as imported` : line,
  );
  const head =
    start > 2
      ? [
          "The imported file's own settings, which have no effect here:",
          "",
          ...fenced(lines.slice(1, start - 1).join("\n"), "yaml"),
          "",
        ]
      : [];
  const notes = [...head, ...kept].filter((line, index, all) => !isBlank(line) || !isBlank(all[index - 1]));
  return isBlank(notes.at(-1)) ? notes.slice(0, -1) : notes;
}

/** Reads another tool's HEARTBEAT.md, with no model. Every line ends in a routine or in the notes. */
export function convert(text: string, name: string): Conversion {
  const lines = splitLines(text).map(withoutEnding);
  const start = bodyStart(lines);
  const reader: Reader = { lines, blocks: readBlocks(lines, start, name), taken: new Set(), routines: [], notes: [] };
  const setting = (key: RegExp): [string, number] | undefined => {
    const index = lines.slice(0, start).findIndex((line) => key.test(line));
    return index < 0
      ? undefined
      : [
          (lines[index] ?? "")
            .replace(key, "")
            .trim()
            .replace(/^(["'])(.*)\1$/, "$2"),
          index,
        ];
  };
  const interval = setting(/^(interval|cron|schedule|every):/);
  const words = reader.blocks.filter((block) => hasWords(reader, block));
  readHours(reader);
  if (!interval) for (const read of [readTasks, readHeadings, readEntries]) read(reader);

  // Prose above sections that are all empty is a template's introduction, and no task.
  const last = reader.blocks.findLast(({ kind }) => kind === "heading");
  const isTemplate = last !== undefined && !blocksUnder(reader, last, false).some((block) => hasWords(reader, block));
  const isOnePrompt = reader.routines.length === 0 && !isTemplate && words.every(({ kind }) => kind !== "entry");
  if (words.length > 0 && (interval || isOnePrompt)) {
    const title = plain(setting(/^(name|title):/)?.[0] ?? lines[words[0]?.start ?? 0] ?? "");
    take(reader, range({ start, end: lines.length }), {
      title,
      ...readingOf(...(interval ?? ["", words[0]?.start ?? 0])),
    });
  }
  return {
    routines: reader.routines.sort((a, b) => a.line - b.line),
    notes: notesOf(reader, start),
    activeHours: reader.activeHours,
  };
}
