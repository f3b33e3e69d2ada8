export interface Limit {
  size: number;
  /** How the service counts. The default, UTF-16 units, is never less than a count of characters. */
  measure?: (text: string) => number;
  escape?: (text: string) => string;
}

/** Splits between lines where it can. Text is measured once escaped, and no escape or emoji is ever cut. */
export function splitText(
  text: string,
  { size, measure = ({ length }) => length, escape: escaped = String }: Limit,
): string[] {
  const fits = (piece: string): boolean => measure(escaped(piece)) <= size;
  const finer = [
    (piece: string) => piece.split(/(?<=\n)/),
    (piece: string) => piece.split(/(?<= )/),
    (piece: string) => Array.from(new Intl.Segmenter().segment(piece), ({ segment }) => segment),
    (piece: string) => [...piece],
  ];
  const piecesOf = (piece: string, level: number): string[] =>
    fits(piece) ? [piece] : (finer[level]?.(piece).flatMap((smaller) => piecesOf(smaller, level + 1)) ?? [piece]);

  const parts = [""];
  for (const piece of piecesOf(Buffer.from(text).toString(), 0)) {
    if (fits(parts.at(-1) + piece)) parts[parts.length - 1] += piece;
    else parts.push(piece);
  }
  // The services refuse a message that is only white space.
  return parts.filter((part) => part.trim() !== "").map(escaped);
}
