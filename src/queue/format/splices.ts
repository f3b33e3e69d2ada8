import { isBlank, withoutEnding } from "../../system/text/lines.js";
import type { Span } from "./item.js";

/** Collects changes by the original's line numbers, so that no change shifts another. */
export class Splices {
  /** An inserted blank line that is left out where there is one already. */
  static readonly GAP = "\0gap";

  #inserted = new Map<number, string[]>();
  #replaced = new Map<number, string[]>();
  #holes = new Set<number>();

  constructor(
    private readonly lines: string[],
    private readonly eol: string,
    private readonly firstLine = 0,
  ) {}

  insert(before: number, lines: string[]): void {
    const here = this.#inserted.get(before) ?? [];
    for (const line of lines) here.push(line);
    this.#inserted.set(before, here);
  }

  replace({ start, end }: Span, lines: string[]): void {
    for (let line = start; line < end; line++) this.#replaced.set(line, line === start ? lines : []);
  }

  remove(span: Span): void {
    this.replace(span, []);
  }

  /** Removes a list entry, and sees to it that its neighbours neither run together nor drift apart. */
  removeEntry(span: Span): void {
    this.remove(span);
    this.#holes.add(span.end);
  }

  result(): string[] {
    const out: string[] = [];
    const put = (line: string): void => {
      if (line !== Splices.GAP) out.push(withoutEnding(line) === line ? line + this.eol : line);
      else if (!isBlank(out.at(-1))) out.push(this.eol);
    };
    for (let index = 0; index <= this.lines.length + 1; index++) {
      const number = this.firstLine + index;
      const line = this.lines[index];
      this.#inserted.get(number)?.forEach(put);
      const replacement = this.#replaced.get(number);
      if (this.#holes.has(number) && line !== undefined && replacement?.length !== 0) {
        if (isBlank(line) && isBlank(out.at(-1))) continue;
        // Only a list that starts at 1 may follow a paragraph directly.
        if (/^\s*\d/.test(line) && /^(?![-*+#\s]|\d+[.)]\s)/.test(out.at(-1) ?? " ")) put(Splices.GAP);
      }
      (replacement ?? (line === undefined ? [] : [line])).forEach(put);
    }
    return out;
  }
}
