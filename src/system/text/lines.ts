/** Lines with their own endings, so that joining them gives the same text again. */
export function splitLines(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
}

export function withoutEnding(line: string): string {
  return line.slice(0, line.length - (line.endsWith("\r\n") ? 2 : /[\r\n]/.test(line.at(-1) ?? "") ? 1 : 0));
}

/** The spaces that phones and word processors put where a plain one was meant. */
export function plainSpaces(text: string): string {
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
  return [...prefix].reduce(advance, 0);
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

/** The first line after the front matter. */
export function bodyStart(lines: string[]): number {
  if (!/^---[a-z ]*$/.test(plainSpaces(lines[0] ?? "").trimEnd())) return 0;
  return lines.findIndex((line, index) => index > 0 && line.trimEnd() === "---") + 1;
}

export function frontMatterOf(lines: string[]): string {
  return lines.slice(0, bodyStart(lines)).join("");
}
