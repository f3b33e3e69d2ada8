import { hashOf } from "../../system/hash.js";
import type { Seen } from "../../workspace/state/shapes.js";

// Tells a marked change in a predicate's output from drift, such as a time or a number that creeps.

type Ranges = NonNullable<Seen["ranges"]>;

const MOST_FORMS = 200;
const MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*";
const INCIDENTAL = new RegExp(
  [
    String.raw`\b\d{4}[-/]\d\d[-/]\d\d(?:T|\b)`,
    String.raw`(?<![\d:])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m\b| ?[+-]\d\d:?\d\d|Z)?`,
    String.raw`\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?:${MONTH} +\d\d?|\d\d?[ /]${MONTH})\b`,
    String.raw`\b(?:\d+|an?) ?[a-z]+ ago\b`,
    String.raw`\b(?=[a-f-]{0,40}\d)(?=[\d-]{0,40}[a-f])[\da-f][\da-f-]{7,}\b`,
  ].join("|"),
  "gi",
);
// Digits in a name, an address or a version, such as sda1 or 10.0.0.7, are part of the form.
const NUMBER = /(?<![\p{L}\d_.])(\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:\.\d+)?)(?!\.?\d)( ?%)?/gu;

function measure(line: string): { form: string; numbers: { value: number; isPercent: boolean }[] } {
  const numbers: { value: number; isPercent: boolean }[] = [];
  const form = line.replace(INCIDENTAL, "").replace(NUMBER, (_, digits: string, percent) => {
    numbers.push({
      value: Math.min(Number(digits.replaceAll(",", "")), Number.MAX_VALUE),
      isPercent: Boolean(percent),
    });
    return "#";
  });
  return { form: hashOf(form.replace(/\s+/g, " ").trim()).slice(0, 8), numbers };
}

export function isFar(value: number, isPercent: boolean, [low = value, high = value]: number[] = []): boolean {
  const nearest = Math.min(Math.max(value, low), high);
  const distance = Math.abs(value - nearest);
  if (!isPercent) return distance > 0.2 * Math.min(value, nearest);
  // Close to full, what counts is the room that is left.
  return distance >= 5 || (value > nearest && value <= 100 && 100 - value <= (100 - nearest) / 2);
}

function linesOf(text: string): string[] {
  return text.split("\n").filter((line) => line.trim() !== "");
}

/** The lines that have new words, or a number far outside what was judged. */
export function markedLines(ranges: Ranges, text: string): string[] {
  return linesOf(text)
    .slice(-MOST_FORMS)
    .filter((line) => {
      const { form, numbers } = measure(line);
      const known = ranges[`_${form}`];
      return !known || numbers.some(({ value, isPercent }, index) => isFar(value, isPercent, known[index]));
    });
}

/** The ranges widened by a text that has been judged. As the `newNormal`, it replaces what it differs from. */
export function withJudged(ranges: Ranges, text: string, newNormal = false): Ranges {
  const widened = new Map(newNormal ? [] : Object.entries(ranges));
  const inText = new Set<string>();
  for (const { form, numbers } of linesOf(text).map(measure)) {
    // The prefix keeps a form of digits alone from being sorted as an index, so that the oldest are dropped first.
    const key = `_${form}`;
    const isRepeated = inText.has(key);
    inText.add(key);
    const own = numbers.map(({ value, isPercent }, index) => {
      const earlier = ranges[key]?.[index] ?? [];
      const kept = [
        ...(newNormal && isFar(value, isPercent, earlier) ? [] : earlier),
        ...(widened.get(key)?.[index] ?? []),
      ];
      // Once a lower percentage has been judged, a rise is news again, however high it was before.
      const highs = isPercent ? ((isRepeated ? widened.get(key)?.[index] : undefined) ?? []) : kept;
      return [Math.min(value, ...kept), Math.max(value, ...highs)];
    });
    widened.delete(key);
    widened.set(key, own);
  }
  return Object.fromEntries([...widened].slice(-MOST_FORMS));
}

/** Stands for what a text says, whatever its times and measurements. A bare number may name a thing, and counts. */
export function gistOf(text: string): string {
  const measurement = /\d[\d.,]* ?(%|[kmgt]i?b?\b|bytes|m?s\b|(milli)?sec\w*|min\w*|h\b|hours?|days?|°)/gi;
  return hashOf(text.replace(INCIDENTAL, "").replace(measurement, "#").replace(/\s+/g, " ")).slice(0, 8);
}
