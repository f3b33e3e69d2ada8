import { distance } from "fastest-levenshtein";
import { HeartbeatError } from "../../system/error.js";
import { plainSpaces, readBullet } from "../../system/text/lines.js";
import { parseMoment } from "../../system/time/moment.js";
import { OWNERS_FIELDS } from "../../workspace/terms.js";
import type { Block } from "./blocks.js";
import { readField, spelled, withoutBackticks } from "./fields.js";
import type { FieldName, Problem } from "./item.js";
import { isFieldIn } from "./version.js";

// A line that was meant as a field must not go to a paid agent as prose, and ordinary prose must not hold an item.

const LABEL = /^[*_`]{0,2}([a-z]+(?:[ _-][a-z]+)?)[*_`]{0,2} {0,3}[:：=](?:\*\*(?=\s))?\s*(\S.*|)$/is;

// "gate" is one letter from too many words, such as "date" and "rate".
const SUGGESTED: FieldName[] = [...OWNERS_FIELDS.filter((name) => !name.startsWith("gate")), "id", "status"];

/** Other tools' names for a field. Those of the second list are also prose, and count only with a fitting value. */
const SYNONYMS: [FieldName, always: string[], withValue: string[]][] = [
  ["run", ["cmd", "command", "exec", "execute"], []],
  ["verify", ["verifycmd", "verifywith"], []],
  [
    "at",
    ["due", "duedate", "dueat", "dueby", "notbefore", "runat", "startat"],
    ["when", "start", "deadline", "scheduled"],
  ],
  ["every", ["cron"], ["repeat", "repeats", "schedule", "interval", "frequency", "recur", "each"]],
  ["after", ["depends", "dependson", "deps", "blockedby"], []],
  ["priority", ["prio", "pri"], ["importance", "urgency"]],
  ["repo", ["repository", "cwd", "workdir"], []],
  ["budget", ["maxcost"], []],
  ["skipAfter", ["skipafter"], []],
  ["gateCheck", [], ["gatecheck"]],
  ["remind", ["remindat", "remindme"], []],
];

/** Words that are one slip of a finger away from a field. */
const ORDINARY = new Set(
  "ran rain ruin rub rug rung rune repro redo rep hot hose hoist alter very verity stats statue".split(" "),
);

/** One letter wrong, missing, added or swapped with the next; two in a long word. */
export function isTypoOf(typed: string, word: string): boolean {
  if (Math.abs(typed.length - word.length) > 2) return false;
  const isSwap = [...word].some(
    (letter, at) => typed === word.slice(0, at) + word[at + 1] + letter + word.slice(at + 2),
  );
  if (isSwap) return true;
  return (word.length > 4 || typed[0] === word[0]) && distance(typed, word) <= (word.length > 7 ? 2 : 1);
}

function suits(name: FieldName, value: string): boolean {
  try {
    if (name === "at") parseMoment(value, "UTC", 0);
    else readField(name, withoutBackticks(value), "UTC");
    return true;
  } catch (error) {
    if (error instanceof HeartbeatError) return false;
    throw error;
  }
}

function fieldMeant(label: string, value: string): FieldName | undefined {
  const key = label.toLowerCase().replace(/[ _-]/, "");
  const synonym = SYNONYMS.find(
    ([name, always, withValue]) => always.includes(key) || (withValue.includes(key) && suits(name, value)),
  );
  if (synonym || ORDINARY.has(key) || /[ _-]/.test(label)) return synonym?.[0];
  const name = SUGGESTED.find((each) => isTypoOf(key, each));
  // Too many words are close to these for the name alone to tell.
  if (name === "id") return key === name ? name : undefined;
  return (name === "at" || name === "status") && !suits(name, value) ? undefined : name;
}

/** The field that this text would be, if it stood where fields do. A capital letter suggests a sentence. */
export function misplacedField(text: string, version: number): FieldName | undefined {
  const [, label, value = ""] = LABEL.exec(text) ?? [];
  return OWNERS_FIELDS.find(
    (name) => isFieldIn(version, name) && spelled(name) === label && value !== "" && suits(name, value),
  );
}

// Trying a value as a date is slow, and a list longer than this is pasted text.
const MAX_EXAMINED = 500;

const AS_PROSE = "To keep it as prose, put the line in quotes.";

export function misplacedMessage(name: FieldName): string {
  return `"${spelled(name)}" is a field only as a bullet one level below its item: "  - ${spelled(name)}: …". ${AS_PROSE}`;
}

/** The lines of an entry that look like fields and are none. `fields` has the first lines of those that are. */
export function nearMisses(entry: Block, lines: string[], fields: Map<number, number>, version: number): Problem[] {
  const problems: Problem[] = [];
  const textAt = (line: number): string => readBullet(plainSpaces(lines[line] ?? "")).text.trim();
  const noteMisplaced = (line: number): void => {
    const name = misplacedField(textAt(line).replace(/^[-–•]\s*/, ""), version);
    if (name) problems.push({ line: line + 1, message: misplacedMessage(name) });
  };
  // Only the lines that follow a title or a field directly: heartbeat writes a prompt below a blank line.
  const noteContinuations = ({ children: [first] }: Block): void => {
    if (first?.kind === "paragraph") for (let line = first.start + 1; line < first.end; line++) noteMisplaced(line);
  };

  noteContinuations(entry);
  const nested = entry.children.filter(({ kind, start }) => kind === "entry" && start > entry.start);
  for (const child of nested.slice(0, MAX_EXAMINED)) {
    if (fields.has(child.start)) {
      noteContinuations(child);
      for (const { kind, start } of child.children) if (kind === "entry") noteMisplaced(start);
      continue;
    }
    const [, label, value = ""] = LABEL.exec(textAt(child.start)) ?? [];
    const name = label && fieldMeant(label, value);
    if (!name || !isFieldIn(version, name)) continue;
    const message = `"${label}" is not a field as it is written. Did you mean "- ${spelled(name)}: …"? ${AS_PROSE}`;
    problems.push({ line: child.start + 1, message });
  }
  return problems;
}
