import { plainSpaces } from "../../system/text/lines.js";
import { parseDollars, parseName, parseOneOf, parseWholeNumber, refuseValue } from "../../system/text/values.js";
import { parseMoment } from "../../system/time/moment.js";
import { parseSchedule } from "../../system/time/schedule.js";
import { formatExact } from "../../system/time/zone.js";
import type { Step } from "../../workspace/state/shapes.js";
import { PRIORITIES, STATUSES } from "../../workspace/terms.js";
import { escapeLine, fenced, unescapeText } from "./escape.js";
import type { FieldName, Fields } from "./item.js";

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
  status: null,
  step: null,
  source: null,
  attempts: 0,
  cost: 0,
  result: null,
};

export const FIELD_NAMES = Object.keys(DEFAULT_FIELDS) as FieldName[];

export function isCommandField(name: FieldName): name is "run" | "verify" {
  return name === "run" || name === "verify";
}

const STEP =
  /^(work|check|review)(?= )(?: plan=([\da-f]+))?(?: confidence=([\d.]+))?(?: commit=([\da-f]+))?(?: asked=([\da-f]+))?(?: host=(\S+))?$/;

/** "step" is also a word of ordinary prompts, so only heartbeat's own form of it is a field. */
export function fieldNamed(key: string, value: string): FieldName | undefined {
  return FIELD_NAMES.find((name) => name === key.toLowerCase() && (name !== "step" || STEP.test(value)));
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

const READERS: { [Name in FieldName]: (value: string, zone: string) => Fields[Name] } = {
  id: parseId,
  priority: parseOneOf(PRIORITIES),
  agent: parseName,
  run: (value) => value,
  verify: (value) => value,
  after: (value) =>
    value
      .split(/[\s,;[\]`]+/)
      .filter(Boolean)
      .map(parseId),
  at: (value, zone) => parseMoment(value, zone),
  every: (value) => parseSchedule(value) && value,
  repo: unescapeText,
  host: unescapeText,
  budget: parseDollars,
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
  source: unescapeText,
  attempts: (value) => parseWholeNumber(value),
  cost: parseDollars,
  result: unescapeText,
};

export function readField<Name extends FieldName>(name: Name, value: string, zone: string): Fields[Name] {
  return READERS[name](value, zone);
}

/** The content of a code span that is the whole value; any other value as it is. */
export function withoutBackticks(value: string): string {
  const ticks = /^`+/.exec(value)?.[0];
  if (!ticks || value.length <= 2 * ticks.length || !value.endsWith(ticks)) return value;
  const inner = value.slice(ticks.length, -ticks.length);
  return inner.includes(ticks) ? value : inner.trim();
}

function formatValue(name: FieldName, value: NonNullable<Fields[FieldName]>, zone: string): string {
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "string") return escapeLine(value).replace(/^`/, "&#96;");
  if (typeof value === "object" && "next" in value) return formatStep(value);
  if (typeof value === "object") {
    return [value.name, value.host && `on ${value.host}`, value.until && `until ${formatExact(value.until, zone)}`]
      .filter(Boolean)
      .join(" ");
  }
  if (name === "at") return formatExact(value, zone);
  return name === "attempts" ? String(value) : `$${value.toFixed(4).replace(/0?0$/, "")}`;
}

/** A field's lines without their bullet; none when it has nothing to say. */
export function writeField(name: FieldName, value: Fields[FieldName], zone: string): string[] {
  const isEmpty = Array.isArray(value) ? value.length === 0 : value === "" || (value === 0 && name !== "budget");
  if (value === null || isEmpty) return [];
  if (name === "step" && !STEP.test(formatStep(value as Step))) return [];
  if (isCommandField(name) && typeof value === "string") {
    // A command is never escaped: what the owner reads is what the shell gets.
    const fitsLine = !/\n|^`|<!--/.test(value) && plainSpaces(value).trim() === value;
    return fitsLine ? [`${name}: ${value}`] : [`${name}:`, ...fenced(value, "sh")];
  }
  return [`${name}: ${formatValue(name, value, zone)}`];
}
