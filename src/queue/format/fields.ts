import { refuse } from "../../system/error.js";
import type { TextForm } from "../../system/text/encoding.js";
import { parseDollars, parseName, parseOneOf, parseWholeNumber, refuseValue } from "../../system/text/values.js";
import { parseDuration } from "../../system/time/duration.js";
import { parseMoment } from "../../system/time/moment.js";
import { parseSchedule } from "../../system/time/schedule.js";
import { formatExact } from "../../system/time/zone.js";
import type { Step } from "../../workspace/state/shapes.js";
import { ON_TRIAL, PRIORITIES, STATUSES } from "../../workspace/terms.js";
import { codeSpan, ESCAPED_FENCE, escapeInFence, escapeValue, fenced } from "./escape.js";
import type { FieldName, Fields } from "./item.js";
import type { Queue } from "./parse.js";

export const DEFAULT_FIELDS: Readonly<Fields> = {
  id: null,
  priority: "p2",
  agent: null,
  run: null,
  verify: null,
  after: [],
  at: null,
  every: null,
  repo: null,
  host: null,
  budget: null,
  gate: null,
  gateCheck: null,
  skipAfter: null,
  notify: null,
  remind: null,
  status: null,
  step: null,
  source: null,
  attempts: 0,
  cost: 0,
  result: null,
};

export const FIELD_NAMES = Object.keys(DEFAULT_FIELDS) as FieldName[];

export function isCommandField(name: FieldName): name is "run" | "verify" | "gate" {
  return name === "run" || name === "verify" || name === "gate";
}

/** A field's name as it is typed, in the file and as a flag. */
export function spelled(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

const BY_SPELLING = new Map(FIELD_NAMES.map((name) => [spelled(name), name]));

const STEP =
  /^(work|check|review)(?= )(?: plan=([\da-f]+))?(?: confidence=([\d.]+))?(?: commit=([\da-f]+))?(?: asked=([\da-f]+))?(?: host=(\S+))?$/;

/** "step" is also a word of ordinary prompts, so only heartbeat's own form of it is a field. */
export function fieldNamed(key: string, value: string): FieldName | undefined {
  const name = BY_SPELLING.get(key.toLowerCase());
  return name !== "step" || STEP.test(value) ? name : undefined;
}

function readStep(value: string): Step {
  const [, next, plan, confidence, commit, asked, host] = STEP.exec(value) ?? [];
  return { next: next as Step["next"], plan, confidence: confidence ? +confidence : undefined, commit, asked, host };
}

function formatStep({ next, plan, confidence, commit, asked, host }: Step): string {
  const details = Object.entries({ plan, confidence, commit, asked, host }).filter(([, value]) => value !== undefined);
  return [next, ...details.map((pair) => pair.join("="))].join(" ");
}

// An id is also a file's name.
const parseId = (value: string): string =>
  [...value].length <= 64 ? parseName(value) : refuseValue(value, "a name of at most 64 characters");

const asTyped = (value: string): string => value;

const MAX_AFTER = 1000;

function readAfter(value: string): string[] {
  const ids = value.split(/[\s,;[\]`]+/).filter(Boolean);
  if (ids.length > MAX_AFTER) refuse("usage", "names more than 1,000 items.", "Let it come after the last of them.");
  return ids.map(parseId);
}

function readEvery(value: string): string {
  // A formatter takes the stars of a bare cron pattern for emphasis, and respells them.
  const every = value.replace(/\\?[*_]/g, "*");
  parseSchedule(every);
  return every;
}

function readGateCheck(value: string): string {
  if (value.toLowerCase() === ON_TRIAL) return ON_TRIAL;
  return /\d/.test(value) && parseDuration(value) > 0 ? value : refuseValue(value, '"trial", or a span such as 1d');
}

const READERS: { [Name in FieldName]: (value: string, zone: string) => Fields[Name] } = {
  id: parseId,
  priority: parseOneOf(PRIORITIES),
  agent: parseName,
  run: asTyped,
  verify: asTyped,
  after: readAfter,
  at: (value, zone) => parseMoment(value, zone),
  every: readEvery,
  repo: asTyped,
  host: asTyped,
  budget: parseDollars,
  gate: asTyped,
  gateCheck: readGateCheck,
  notify: (value) =>
    value
      .split(/[\s,]+/)
      .map((name) => parseName(name))
      .join(", "),
  remind: asTyped,
  skipAfter: (value) => (parseDuration(value) ? value : null),
  status: (value, zone) => {
    const [, name = "", host, until] = /^(waiting|running)(?: on (\S+))?(?: until (.+))?$/i.exec(value) ?? [];
    if (host || until)
      return {
        name: parseOneOf(STATUSES)(name),
        ...(host && { host }),
        ...(until && { until: parseMoment(until, zone) }),
      };
    return { name: parseOneOf(STATUSES)(value.replace(/^canceled$/i, "cancelled")) };
  },
  step: readStep,
  source: asTyped,
  attempts: (value) => parseWholeNumber(value),
  cost: parseDollars,
  result: asTyped,
};

export function readField<Name extends FieldName>(name: Name, value: string, zone: string): Fields[Name] {
  return READERS[name](value, zone);
}

/** The content of a code span that is the whole value; any other value as it is. */
export function withoutBackticks(value: string): string {
  const ticks = /^`+/.exec(value)?.[0];
  if (!ticks || value.length <= 2 * ticks.length || !value.endsWith(ticks)) return value;
  const inner = value.slice(ticks.length, -ticks.length);
  const endsSooner = inner.endsWith("`") || inner.match(/`+/g)?.includes(ticks);
  return endsSooner ? value : inner.trim();
}

function formatValue(name: FieldName, value: NonNullable<Fields[FieldName]>, zone: string): string {
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "string") return value;
  if (typeof value === "object" && "next" in value) return formatStep(value);
  if (typeof value === "object") {
    return [value.name, value.host && `on ${value.host}`, value.until && `until ${formatExact(value.until, zone)}`]
      .filter(Boolean)
      .join(" ");
  }
  if (name === "at") return formatExact(value, zone);
  return name === "attempts" ? String(value) : `$${value.toFixed(4).replace(/0?0$/, "")}`;
}

/** A command goes in the plainest form that neither a formatter nor the file's encoding can change. */
function commandLines(name: FieldName, command: string, form: TextForm | undefined): string[] {
  const escaped = escapeInFence(command, form);
  // What the owner reads is what the shell gets, so references are the last resort.
  if (escaped !== command.replace(/&(?=#\d+;)/g, "&#38;")) return [`${name}:`, ...fenced(escaped, ESCAPED_FENCE)];
  // A formatter may wrap a longer line.
  if (command.length > 60 || /[^\S ]|^ | {2}|`|<!--/.test(command)) return [`${name}:`, ...fenced(command, "sh")];
  return [`${name}: ${/^[a-zA-Z\d ./=:,-]+$/.test(command) ? command : codeSpan(command)}`];
}

/** A field's lines without their bullet; none when it has nothing to say. */
export function writeField(
  name: FieldName,
  value: Fields[FieldName],
  { zone, form }: Pick<Queue, "zone" | "form">,
): string[] {
  const isEmpty = Array.isArray(value) ? value.length === 0 : value === "" || (value === 0 && name !== "budget");
  if (value === null || isEmpty) return [];
  if (name === "step" && !STEP.test(formatStep(value as Step))) return [];
  if (isCommandField(name) && typeof value === "string") return commandLines(name, value, form);
  return [`${spelled(name)}: ${escapeValue(formatValue(name, value, zone), form)}`];
}
