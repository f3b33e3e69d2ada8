import { stripVTControlCharacters } from "node:util";
import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";

function widthOf(cell: string): number {
  // Splitting a text into graphemes is slow, and most cells need none of it.
  const plain = cell.includes("\x1b") ? stripVTControlCharacters(cell) : cell;
  return /^[ -~]*$/.test(plain) ? plain.length : stringWidth(cell);
}

/** Aligned columns. Cells may be coloured, and in any script. On a terminal the last one wraps within itself. */
export function table(rows: string[][], indent = ""): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.slice(0, -1).entries())
      widths[column] = Math.max(widths[column] ?? 0, widthOf(cell));
  }
  return rows.map((row) => {
    const cells = row.slice(0, -1).map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - widthOf(cell) + 2));
    const start = indent + cells.join("");
    const margin = widths.slice(0, cells.length).reduce((sum, width) => sum + width + 2, indent.length);
    const room = (process.stdout.columns ?? 0) - margin;
    const text = row.at(-1) ?? "";
    const fits = text.length <= room && /^[!-~]+( [!-~]+)*$/.test(text);
    const last = room >= 30 && !fits ? wrapAnsi(text, room) : text;
    return (start + last.replaceAll("\n", `\n${" ".repeat(margin)}`)).trimEnd();
  });
}
