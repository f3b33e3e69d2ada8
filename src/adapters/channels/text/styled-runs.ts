import { renderMarkdown } from "./markdown.js";
import { splitText } from "./split.js";

/** A stretch of text in one style. The styles are bold, italic, strikethrough, code and pre. */
export interface Run {
  text: string;
  styles: string[];
}

export function runsOf(markdown: string): Run[] {
  const { text, entities } = renderMarkdown(markdown);
  const runs: Run[] = [];
  let end = 0;
  for (const { type, offset, length } of entities) {
    if (offset < end) {
      runs.at(-1)?.styles.push(type);
      continue;
    }
    runs.push(
      { text: text.slice(end, offset), styles: [] },
      { text: text.slice(offset, offset + length), styles: [type] },
    );
    end = offset + length;
  }
  return [...runs, { text: text.slice(end), styles: [] }].filter((run) => run.text !== "");
}

/** Groups runs into parts that fit once written. A run that is cut keeps its style in each part. */
export function splitRuns(runs: Run[], size: number, write: (run: Run) => string): Run[][] {
  const parts: Run[][] = [];
  let room = 0;
  for (const { text, styles } of runs) {
    const measure = (piece: string): number => write({ text: piece, styles }).length;
    for (const piece of measure(text) <= size ? [text] : splitText(text, { size, measure })) {
      if (measure(piece) > room) {
        parts.push([]);
        room = size;
      }
      parts.at(-1)?.push({ text: piece, styles });
      room -= measure(piece);
    }
  }
  return parts.filter((part) => part.some(({ text }) => text.trim()));
}
