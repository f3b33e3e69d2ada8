import type { Block } from "./blocks.js";
import type { SectionName } from "./item.js";

const SECTION_NAMES: SectionName[] = ["queue", "routines", "done", "log"];

export function sectionNamed(heading: string): SectionName | undefined {
  // An emoji may be typed as :inbox_tray:, and a count may follow in brackets.
  const name = heading.slice(0, 200).replace(/:[a-z_]+:|\(\d+\)|[^\p{L}\p{N}]/gu, "");
  return SECTION_NAMES.find((known) => known === name.toLowerCase());
}

function underlineOf({ start, end }: Block, lines: string[]): number {
  return end > start + 1 ? (lines[end - 1] ?? "").trim().length : 0;
}

/**
 * Markdown reads a note with `---` below it as a heading, which would end the section. It is one only if it was
 * typed like one: underlined to its length, or in the manner of the section's own heading.
 */
export function isNoteAboveRule(block: Block, sectionHeading: Block, lines: string[]): boolean {
  const underline = underlineOf(block, lines);
  if (underline === 0 || sectionNamed(block.text)) return false;
  if (block.end - block.start > 2) return true;
  const model = underlineOf(sectionHeading, lines);
  if (model > 0) return underline <= 3 && underline !== model;
  return underline <= 3 || Math.abs(underline - block.text.length) > 2;
}
