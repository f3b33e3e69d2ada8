import { CHECKBOX, isBlank, plainSpaces, readBullet, widthOf } from "../../system/text/lines.js";
import { SETTING_NAMES } from "../../workspace/settings/settings.js";
import type { Block } from "./blocks.js";
import { PROMPT_FENCE } from "./escape.js";
import { sectionNamed } from "./headings.js";
import type { Item, Problem, SectionName, Span } from "./item.js";
import { isTypoOf } from "./near-miss.js";

// What was typed as work or as a setting, and is neither. Each message says how to make it one, or a quiet note.

const AS_ITEM = 'Begin it with "- " to make it an item, or with "> " to keep it as a note.';
const LIST_LINE = /^[\s>]*(?:[-*+–•]\s|\d{1,9}[.)]\s|[-*+–•]? ?\[ ?\])\s*\S/;

function at(index: number, message: string): Problem[] {
  return [{ line: index + 1, message }];
}

function firstLine({ start, end }: Span, lines: string[], test: (text: string) => boolean): number | undefined {
  for (let line = start; line < end; line++) if (test(plainSpaces(lines[line] ?? ""))) return line;
  return undefined;
}

function hasOpenCheckbox({ start }: Block, lines: string[]): boolean {
  const { text } = readBullet(plainSpaces(lines[start] ?? ""));
  const box = CHECKBOX.exec(text);
  return box !== null && !box[1] && box[0] !== text;
}

/** A fence or comment that runs to the end of the file, or to the end of the next one. */
export function isUnclosed(block: Block, lines: string[]): boolean {
  if (block.kind !== "comment" && block.kind !== "fence") return false;
  const [opening = "", ...rest] = lines.slice(block.start, block.end).map((line) => line.trim());
  if (block.kind === "comment") {
    const runsOn =
      rest.some((line) => sectionNamed(/^#+ .*/.exec(line)?.[0] ?? "")) && rest.some((line) => line.includes("<!--"));
    return runsOn || !(rest.at(-1) ?? opening).includes("-->");
  }
  const marks = /^(`+|~+)/.exec(opening)?.[0] ?? "```";
  const closing = rest.pop() ?? "";
  return (
    !closing.startsWith(marks) ||
    /[^`~]/.test(closing) ||
    rest.some((line) => line === marks + PROMPT_FENCE || line === `${marks}sh`)
  );
}

/** `heading` is the last one above the block, where that is a slip that has cut it off from a section. */
function outsideSections(block: Block, lines: string[], heading: string | undefined): Problem[] {
  if (block.kind === "paragraph" || block.kind === "heading") {
    const isSetting = (text: string): boolean =>
      SETTING_NAMES.includes(/^(\w+) ?:(?: *$| +(?:[{["']|\S+ *(?:#|$)))/.exec(text)?.[1] ?? "");
    const line = firstLine(block, lines, isSetting);
    const message =
      'this looks like a setting, but settings count only between two lines "---" at the top of the file. To keep it as a note, begin it with "> ".';
    return line === undefined ? [] : at(line, message);
  }
  if (block.kind !== "entry") return [];
  if (heading) return at(block.start, `nothing will act on this, because ${heading}`);
  const entries = block.children.filter(({ kind }) => kind === "entry");
  const nested = entries.flatMap((child) => outsideSections(child, lines, undefined));
  if (hasOpenCheckbox(block, lines))
    return at(block.start, "this checkbox stands outside the Queue, so nothing will act on it.").concat(nested);
  const isWork = entries.some(({ start }) => /^(run|every):/.test(readBullet(lines[start] ?? "").text));
  return isWork ? at(block.start, "this stands outside Queue and Routines, so nothing will act on it.") : nested;
}

function inEntry(block: Block, item: Item | undefined, lines: string[]): Problem[] {
  const { indent } = readBullet(plainSpaces(lines[block.start] ?? ""));
  const below = { start: block.start + 1, end: block.end };
  if (!item) {
    const hasText = block.children.some(({ kind, end }) => kind !== "comment" && end > below.start);
    return hasText
      ? at(block.start, "this entry has no title, so nothing will act on it. Put one after the bullet.")
      : [];
  }
  const line = firstLine(below, lines, (text) => !isBlank(text) && widthOf(/^\s*/.exec(text)?.[0] ?? "") <= indent);
  const message = 'this line is read as part of the item above. Begin it with "- " to make it an item, or indent it.';
  return line === undefined ? [] : at(line, message);
}

function amongItems(block: Block, lines: string[]): Problem[] {
  if (block.kind === "fence" || block.kind === "rule") return [];
  if (block.kind === "comment") {
    const last = lines[block.end - 1] ?? "";
    const isHiding = last.includes("-->") && !isBlank(last.slice(last.lastIndexOf("-->") + 3));
    return isHiding
      ? at(block.end - 1, "the text after this comment is hidden with it. Give it a line of its own.")
      : [];
  }
  const listed = firstLine(block, lines, (text) => LIST_LINE.test(text));
  if (block.kind === "heading" || block.kind === "quote") {
    const message = `this is part of a ${block.kind}, so nothing will act on it. Make it a list entry of its own, or put it in <!-- -->.`;
    return listed === undefined ? [] : at(listed, message);
  }
  if (listed !== undefined) {
    const remedy = 'Begin the line with "- [ ] " at the margin, below a blank line.';
    return at(listed, `this is not a list entry of its own, so nothing will act on it. ${remedy}`);
  }
  const line = firstLine(block, lines, (text) => /[\p{L}\p{N}]/u.test(text.replace(/<[^<>]*>/g, "")));
  return line === undefined
    ? []
    : at(line, `this line has no bullet, so it is a note and nothing will act on it. ${AS_ITEM}`);
}

export function straysIn(
  block: Block,
  lines: string[],
  { section, item, slip }: { section: SectionName | undefined; item: Item | undefined; slip: string | undefined },
): Problem[] {
  if (isUnclosed(block, lines)) {
    const [what, end] = block.kind === "fence" ? ["code fence", "```"] : ["comment", "-->"];
    return at(
      block.start,
      `this ${what} is never closed, and hides all up to line ${block.end}. End it with "${end}".`,
    );
  }
  if (!section) return outsideSections(block, lines, slip);
  if (section === "queue" || section === "routines")
    return block.kind === "entry" ? inEntry(block, item, lines) : amongItems(block, lines);
  const isOpenWork = block.kind === "entry" && hasOpenCheckbox(block, lines) && item?.status?.name !== "cancelled";
  const place = section === "done" ? "Done" : "Log";
  return isOpenWork
    ? at(
        block.start,
        `this checkbox stands under ${place}, so nothing will act on it. Move it under Queue, or tick it.`,
      )
    : [];
}

/** Why what follows this heading is probably in no section by mistake. `ended` is the section above it. */
export function slipIn(heading: Block, ended: SectionName | undefined): string | undefined {
  const place = `line ${heading.start + 1}`;
  const word = heading.text.slice(0, 200).toLowerCase().replace(/\P{L}/gu, "");
  const meant = ["Queue", "Routines"].find((name) => isTypoOf(word, name.toLowerCase()));
  if (meant) return `the heading on ${place} names no section. Did you mean "${meant}"?`;
  if (heading.end === heading.start + 1 || (ended !== "queue" && ended !== "routines")) return undefined;
  return `${place} is underlined, which makes it a heading and ends the section. Put a blank line above the underline, or write the heading with "##".`;
}
