import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";

/** Aligned columns. Cells may be coloured, and in any script. On a terminal the last one wraps within itself. */
export function table(rows: string[][], indent = ""): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.slice(0, -1).entries())
      widths[column] = Math.max(widths[column] ?? 0, stringWidth(cell));
  }
  return rows.map((row) => {
    const cells = row
      .slice(0, -1)
      .map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - stringWidth(cell) + 2));
    const start = indent + cells.join("");
    const margin = widths.slice(0, cells.length).reduce((sum, width) => sum + width + 2, indent.length);
    const room = (process.stdout.columns ?? 0) - margin;
    const last = room >= 30 ? wrapAnsi(row.at(-1) ?? "", room) : (row.at(-1) ?? "");
    return (start + last.replaceAll("\n", `\n${" ".repeat(margin)}`)).trimEnd();
  });
}
