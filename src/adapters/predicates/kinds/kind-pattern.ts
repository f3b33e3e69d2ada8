import { fitsTemplate, groupLines, parseLine } from "./template.js";

// A pattern for one kind of text and the numbers that it has had: `/var is {81..85}% full`. It is matched word by
// word, so nothing in it can stand for a whole message.

const ANY_VALUE = "*";
const ANY_NAME = "<name>";
const NUMBER = /^(-?[\d,]*\d(?:\.\d+)?)([^\d.]*)$/;
const RANGE = /^\{(-?[\d.]+)\.\.(-?[\d.]+)\}(.*)$/;
const BEFORE_ID = /^(?:port|session|job|thread|request|seq|[a-z]{0,2}id|\w+[_-]id)$/i;
const MOST_WORDS = 60;

interface Word {
  text: string;
  /** It may vary within its kind. */
  isValue: boolean;
  /** For a measurement, as against an id. */
  number?: number;
  unit?: string;
}

function wordsOf(text: string): Word[] {
  const { template, variables } = parseLine(text);
  const processIds = new Set(Array.from(text.matchAll(/\w\[(\d+)\]/g), ([, id]) => id));
  const tokens = template.split(" ");
  let next = 0;
  return tokens.flatMap((token, index): Word[] => {
    if (token !== ANY_VALUE) return [{ text: token, isValue: false }];
    return (variables[next++]?.text ?? "").split(" ").map((piece, place) => {
      const [, digits, unit = ""] = NUMBER.exec(piece) ?? [];
      const isId = processIds.has(piece) || (place === 0 && BEFORE_ID.test(tokens[index - 1] ?? ""));
      // A unit that stands apart, as in "5 GB", does not vary.
      if (!digits || isId) return { text: piece, isValue: !/^\p{L}{1,7}$/u.test(piece) };
      return { text: piece, isValue: true, number: Number(digits.replaceAll(",", "")), unit };
    });
  });
}

function fitsWord(part: string, word: Word | undefined): boolean {
  if (!word) return false;
  if (part === word.text) return true;
  if (part === ANY_VALUE) return word.isValue;
  if (part === ANY_NAME) return fitsTemplate(ANY_NAME, word.text);
  const [, low, high, unit] = RANGE.exec(part) ?? [];
  return word.number !== undefined && unit === word.unit && word.number >= Number(low) && word.number <= Number(high);
}

export function fitsKind(text: string, pattern: string): boolean {
  const [parts, words] = [pattern.trim().split(/ +/), wordsOf(text)];
  return parts.length === words.length && parts.every((part, index) => fitsWord(part, words[index]));
}

/** The narrowest word of a pattern that fits all of these. */
function partFor(words: Word[]): string {
  const [first] = words;
  if (!first || words.every(({ text }) => text === first.text)) return first?.text ?? "";
  if (words.some(({ isValue }) => !isValue)) return ANY_NAME;
  const numbers = words.flatMap(({ number }) => number ?? []);
  return numbers.length < words.length ? ANY_VALUE : `{${Math.min(...numbers)}..${Math.max(...numbers)}}${first.unit}`;
}

/** A pattern for each kind of which there are at least `fewest` texts. */
export function kindPatterns(texts: string[], fewest: number): string[] {
  // The sorter widens a template as it goes, so the last that fits is the one that the early texts belong to as well.
  const named = [...groupLines(texts).keys()].filter((template) => template.includes(ANY_NAME));
  const groups = new Map<string, Word[][]>();
  for (const text of texts) {
    const words = wordsOf(text);
    const template = named.findLast((each) => fitsTemplate(each, text)) ?? parseLine(text).template;
    const key = [template, ...words.map(({ unit }) => unit ?? "-"), ...unitsApart(words)].join("\n");
    if (words.length <= MOST_WORDS) groups.set(key, [...(groups.get(key) ?? []), words]);
  }
  return [...groups.values()]
    .filter((group) => group.length >= fewest)
    .map((group) => (group[0] ?? []).map((_, index) => partFor(group.flatMap((words) => words[index] ?? []))).join(" "))
    .filter((pattern) => /\p{L}{3}/u.test(pattern.replaceAll(ANY_NAME, "")) && !pattern.includes("`"));
}

function unitsApart(words: Word[]): string[] {
  return words.flatMap(({ text, isValue }, index) => (!isValue && words[index - 1]?.unit === "" ? text : []));
}
