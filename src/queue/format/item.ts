import { hashOf, randomToken } from "../../system/hash.js";
import type { Step } from "../../workspace/state/shapes.js";
import type { Priority, Status } from "../../workspace/terms.js";

export const MAX_ATTEMPTS = 3;

export interface Fields {
  id: string | null;
  priority: Priority;
  agent: string | null;
  run: string | null;
  verify: string | null;
  after: string[];
  at: number | null;
  every: string | null;
  repo: string | null;
  host: string | null;
  budget: number | null;
  gate: string | null;
  /** "trial", or how long the gate may be quiet before the agent looks for itself. */
  gateCheck: string | null;
  skipAfter: string | null;
  notify: string | null;
  /** A reminder's date, or its schedule. It also stands for `at` or `every`. */
  remind: string | null;
  /** What the file says. `effectiveStatus` gives the status that follows from it, the clock and other items. */
  status: { name: Status; until?: number | undefined; host?: string | undefined } | null;
  step: Step | null;
  source: string | null;
  attempts: number;
  cost: number;
  result: string | null;
}

export type FieldName = keyof Fields;
export type SectionName = "queue" | "routines" | "done" | "log";

/** Lines from `start` up to but not including `end`, counted from 0. */
export interface Span {
  start: number;
  end: number;
}

/** Where an item stands in the file, which is all that an edit needs to know. */
interface Layout extends Span {
  indent: number;
  contentIndent: number;
  fields: Partial<Record<FieldName, Span>>;
  /** The line before which a new field goes, and how such a line begins. */
  fieldsEnd: number;
  fieldPrefix: string;
}

export interface Problem {
  line: number;
  message: string;
}

export interface Item extends Fields {
  title: string;
  prompt: string;
  section: Exclude<SectionName, "log">;
  ticked: boolean;
  problems: Problem[];
  layout: Layout;
}

export type StampedItem = Item & { id: string };

export function isStamped(item: Item): item is StampedItem {
  return item.id !== null;
}

export function closedAs(item: Item): "done" | "cancelled" | undefined {
  if (item.status?.name === "cancelled") return "cancelled";
  return item.ticked || item.section === "done" || item.status?.name === "done" ? "done" : undefined;
}

export function isOpen(item: Item): boolean {
  return closedAs(item) === undefined;
}

/** Stands for what the item asks for, whatever has happened to it since. */
export function fingerprint(item: Pick<Item, "title" | "prompt" | "run" | "verify" | "repo">): string {
  return hashOf(item.title, item.prompt, item.run, item.verify, item.repo);
}

// No vowels, so that an id spells no word, and none of the characters that are mistaken for each other.
const ID_LETTERS = "23456789bcdfghjkmnpqrstvwxz";

/** The id that a seed always leads to. */
export function idFrom(seed: string, length = 4): string {
  const bytes = Buffer.from(hashOf(seed), "hex").subarray(0, length);
  return Array.from(bytes, (byte) => ID_LETTERS[byte % ID_LETTERS.length]).join("");
}

/** Hands out ids that are new, also among themselves. Ids grow longer as the short ones are used up. */
export function idMaker(isTaken: (id: string) => boolean): (seed?: string) => string {
  const given = new Set<string>();
  return (seed = randomToken()) => {
    for (let round = 0; ; round++) {
      const id = round === 0 ? idFrom(seed) : idFrom(`${seed}${round}`, 4 + Math.floor(round / 3));
      if (isTaken(id) || given.has(id)) continue;
      given.add(id);
      return id;
    }
  };
}
