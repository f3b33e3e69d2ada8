import { Cron } from "croner";
import { refuse } from "../error.js";
import { DAY, MINUTE, parseDuration } from "./duration.js";
import { parseTimeOfDay } from "./time-of-day.js";

/** How often something recurs: at times on the clock, or a fixed span after the last time. */
export type Schedule = { kind: "cron"; pattern: string } | { kind: "interval"; ms: number };

const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
const DAY_WORDS: [RegExp, string][] = [
  [/^(|day|daily|morning|evening|night|nightly)$/, "* * *"],
  [/^(weekdays?|workdays?)$/, "* * 1-5"],
  [/^weekends?$/, "* * 0,6"],
  [/^(week|weekly)$/, "* * 1"],
  [/^(month|monthly)$/, "1 * *"],
];

export function cronOptions(zone: string): { timezone: string; sloppyRanges: true; fixedTimeRule: "no-wildcard" } {
  // People type 0/5, and expect `30 2,14 * * *` to run once in the hour that autumn repeats.
  return { timezone: zone, sloppyRanges: true, fixedTimeRule: "no-wildcard" };
}

const EXAMPLE = 'Write it like "2h", "daily at 9am" or "0 9 * * 1".';

/** The last three cron fields for `weekdays`, `mon and thu`, `mon-fri` and the like. */
function dayFields(words: string): string | undefined {
  const fixed = DAY_WORDS.find(([pattern]) => pattern.test(words));
  if (fixed) return fixed[1];
  const days = words
    .replace(/^(week|weekly) /, "")
    .replace(/ ?(–|-| to ) ?/g, "-")
    .replace(/,? and |, ?| /g, ",")
    .replace(/[a-z]{3,}/g, (word) => String(WEEKDAYS.findIndex((day) => `${day}s`.startsWith(word))));
  return !/\d/.test(words) && /^\d([,-]\d)*$/.test(days) ? `* * ${days}` : undefined;
}

function plainPattern(typed: string, text: string): string | undefined {
  if (text === "hourly" || text === "hour") return "0 * * * *";
  const clock = /(?:\bat )?\b(\d\d?(?:[:.]\d\d)? ?[ap]m|\d\d?[:.]\d\d|noon|midnight)\b|\bat (\d\d?)\b/.exec(text);
  const words = text.replace(clock?.[0] ?? "", "").replace(/\b(on|every|each)\b/g, "");
  const days = dayFields(words.replace(/\s+/g, " ").trim());
  if (!days) return undefined;
  const time = clock?.[1] ?? clock?.[2];
  const vague = /morning|evening|night/.test(words);
  if (vague && !time) refuse("usage", `"${typed}" does not say at what time.`, EXAMPLE);
  const { hour, minute } = parseTimeOfDay(time ?? "0:00");
  if (/evening|night/.test(words) && hour >= 1 && hour <= 12 && !/[ap]m|^0/.test(time ?? "")) {
    refuse("usage", `"${typed}" needs am or pm.`, EXAMPLE);
  }
  return `${minute} ${hour} ${days}`;
}

export function parseSchedule(typed: string): Schedule {
  const plain = typed.trim().replace(/\s+/g, " ");
  if (plain === "" || plain.length > 200) refuse("usage", `"${typed}" is not a schedule.`, EXAMPLE);
  const text = plain.replace(/^(every|each) /i, "").replace(/^(["'])(.*)\1$/, "$2");
  const isCron = /^@\w+$|^[\d*][\d*,/-]* [\d*][\d*,/-]*( \S+){3}$/.test(text);
  const pattern = isCron ? text : plainPattern(typed, text.toLowerCase());
  if (pattern === undefined) {
    if (!/^(\d|an? |one |half |minute$|PT?\d)/i.test(text) || text.includes("*"))
      refuse("usage", `"${typed}" is not a schedule.`, EXAMPLE);
    const ms = parseDuration(text === "minute" ? "1m" : text);
    return ms >= MINUTE
      ? { kind: "interval", ms }
      : refuse("usage", `"${typed}" is more often than once a minute.`, EXAMPLE);
  }
  let first: Date | null;
  try {
    first = new Cron(pattern, cronOptions("UTC")).nextRun();
  } catch (error) {
    return refuse(
      "usage",
      `"${typed}" is not a valid cron pattern (${(error as Error).message.replace(/^CronPattern: /, "")}).`,
      EXAMPLE,
    );
  }
  return first ? { kind: "cron", pattern } : refuse("usage", `"${typed}" names a day that never comes.`, EXAMPLE);
}

/** The slots after `after`, each later than the one before. */
export function* slotsAfter(schedule: Schedule, after: number, zone: string): Generator<number> {
  if (schedule.kind === "interval") for (let slot = after + schedule.ms; ; slot += schedule.ms) yield slot;
  const cron = new Cron(schedule.pattern, cronOptions(zone));
  for (let from = after, last = after; ; ) {
    const slot = cron.nextRun(new Date(from))?.getTime();
    if (slot === undefined) return;
    // In the hour that autumn repeats, croner can answer with a time that has passed.
    from = slot > last ? slot : from + MINUTE;
    if (slot > last) yield slot;
    last = Math.max(last, slot);
  }
}

export function nextSlot(schedule: Schedule, after: number, zone: string): number {
  return slotsAfter(schedule, after, zone).next().value ?? Number.POSITIVE_INFINITY;
}

/** The latest slot in (`after`, `now`]: slots that were missed collapse into it. */
export function dueSlot(schedule: Schedule, after: number, now: number, zone: string): number | undefined {
  if (nextSlot(schedule, after, zone) > now) return undefined;
  if (schedule.kind === "interval") return now - ((now - after) % schedule.ms);
  // Looking back in growing steps avoids walking through every slot of a long sleep.
  for (let back = DAY / 24; ; back *= 8) {
    let latest: number | undefined;
    for (const slot of slotsAfter(schedule, Math.max(after, now - back), zone)) {
      if (slot > now) break;
      latest = slot;
    }
    if (latest !== undefined || now - back <= after) return latest;
  }
}
