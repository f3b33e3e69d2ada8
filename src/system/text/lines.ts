/** Lines with their own endings, so that joining them gives the same text again. */
export function splitLines(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
}

export function withoutEnding(line: string): string {
  return line.slice(0, line.length - (line.endsWith("\r\n") ? 2 : line.endsWith("\n") || line.endsWith("\r") ? 1 : 0));
}

/** The spaces that phones and word processors put where a plain one was meant. */
export function plainSpaces(text: string): string {
  if (!/[\u00a0\u2007\u202f\u3000]/.test(text)) return text;
  return text.replace(/[\u00a0\u2007\u202f]/g, " ").replace(/^[ \t\u3000]+/, (run) => run.replace(/\u3000/g, "  "));
}

export function isBlank(line: string | undefined): boolean {
  return line === undefined || line.trim() === "";
}

function advance(column: number, character: string): number {
  if (character === "\t") return column + 4 - (column % 4);
  return column + (character === "\u3000" ? 2 : 1);
}

export function widthOf(prefix: string): number {
  let column = 0;
  for (const character of prefix) column = advance(column, character);
  return column;
}

export function dedent(line: string, columns: number): string {
  let column = 0;
  let index = 0;
  while (column < columns && /[ \t\u00a0\u2007\u202f\u3000]/.test(line[index] ?? "")) {
    column = advance(column, line[index++] ?? "");
  }
  return " ".repeat(Math.max(0, column - columns)) + line.slice(index);
}

export interface Bullet {
  indent: number;
  marker: string;
  /** Everything before the text. */
  prefix: string;
  text: string;
}

export function readBullet(line: string): Bullet {
  const [prefix = "", lead = "", marker = "-"] = /^(\s*)([-*+]|\d{1,9}[.)])\s*/.exec(line) ?? [];
  return { indent: widthOf(lead), marker, prefix, text: line.slice(prefix.length).trimEnd() };
}

export const CHECKBOX = /^\[\s?([xX✓✔]?)\s?\](?![([])\s*/;

/** The line that opens the front matter, or -1. Blank lines and spaces may come before it. */
export function frontMatterStart(lines: string[]): number {
  const start = lines.findIndex((line) => !isBlank(line));
  const opening = plainSpaces(lines[start] ?? "");
  if (!/^---[a-z ]*$/.test(opening.trim())) return -1;
  if (start === 0 && opening.startsWith("-")) return 0;
  // Anywhere but at the very top it may be a rule above prose.
  const first = lines.find((line, index) => index > start && !/^\s*(#|$)/.test(line));
  return /^\s*[\w"'-]+ ?:/.test(first ?? "") ? start : -1;
}

/** The first line after the front matter. */
export function bodyStart(lines: string[]): number {
  const start = frontMatterStart(lines);
  if (start < 0) return 0;
  const closings = ["---", plainSpaces(lines[start] ?? "").trimEnd()];
  return lines.findIndex((line, index) => index > start && closings.includes(plainSpaces(line).trimEnd())) + 1;
}

export function frontMatterOf(lines: string[]): string {
  return lines.slice(0, bodyStart(lines)).join("");
}
