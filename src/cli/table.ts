import stringWidth from "string-width";

/** Aligned columns. Cells may be coloured, and in any script. */
export function table(rows: string[][], indent = ""): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.slice(0, -1).entries())
      widths[column] = Math.max(widths[column] ?? 0, stringWidth(cell));
  }
  return rows.map((row) => {
    const hanging = `\n${" ".repeat(widths.slice(0, row.length - 1).reduce((sum, width) => sum + width + 2, indent.length))}`;
    const cells = row.map((cell, column) =>
      column === row.length - 1
        ? cell.replaceAll("\n", hanging)
        : cell + " ".repeat((widths[column] ?? 0) - stringWidth(cell)),
    );
    return (indent + cells.join("  ")).trimEnd();
  });
}
