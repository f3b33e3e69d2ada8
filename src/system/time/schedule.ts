import { Cron, CronPattern } from "croner";
import { refuse } from "../error.js";
import { DAY, HOUR, MINUTE, parseDuration } from "./duration.js";
import { EXAMPLE } from "./schedule-clauses.js";
import { type Reading, readScheduleWords } from "./schedule-words.js";
import type { Doubt } from "./time-of-day.js";
import { inZone, zoneNamed } from "./zone.js";

/** How often something recurs: at times on the clock, or a fixed span after the last time. */
export type Schedule =
  | {
      kind: "cron";
      pattern: string;
      /** Further patterns, where one cannot hold all the times, as for 9:30 and 17:00. */
      more?: string[];
      /** A zone that the schedule states, which counts instead of the workspace's. */
      zone?: string;
      /** An hour that is read as the morning and may have been meant for the afternoon. */
      doubt?: Doubt;
    }
  | { kind: "interval"; ms: number };

export function cronOptions(zone: string): { timezone: string; sloppyRanges: true; fixedTimeRule: "no-wildcard" } {
  // People type 0/5, and expect `30 2,14 * * *` to run once in the hour that autumn repeats.
  return { timezone: zone, sloppyRanges: true, fixedTimeRule: "no-wildcard" };
}

const CRON = /^(@[a-z]\w*|[\d*][\d*,/-]* [\d*][\d*,/-]* [\d*?L]\S* \S+ \S+)(?: \(?([^\s()]+)\)?)?$/i;
// Spellings that only a duration has, and slips that its reader explains best.
const DURATION = /^(PT?\d\w*|\d+|\d+ ?M|\d+ ?[hH] ?\d\d|\d+,\d{3} ?\w+)$/;

function durationOf(text: string): number | undefined {
  try {
    return parseDuration(text);
  } catch (error) {
    if (DURATION.test(text)) throw error;
    return undefined;
  }
}

function read(typed: string): Reading {
  const plain = typed.trim().replace(/\s+/g, " ");
  if (plain === "" || plain.length > 200) refuse("usage", `"${typed}" is not a schedule.`, EXAMPLE);
  const unquoted = (text: string): string => text.replace(/^(["'`])(.*)\1$/, "$2");
  const text = unquoted(plain.replace(/^(every|each) /i, ""));
  const [, pattern, named] = CRON.exec(text) ?? [];
  const zone = named && zoneNamed(named);
  if (pattern && zone !== undefined) return { patterns: [pattern], zone };
  if (pattern && !named) return { patterns: [pattern] };
  if (/^[\d*][^a-z]* .*\*|^\*/i.test(text))
    refuse("usage", `"${typed}" is not a schedule: a cron pattern has five fields, and perhaps a time zone.`, EXAMPLE);
  // In "at 9 day" the number is a time.
  const timeFirst = /^((?:on )?(?:at \d\d?|(?:at )?\d\d?[:.]\d\d)) (day$|month$|week\b.*)/i.exec(text);
  if (timeFirst) return readScheduleWords(`${timeFirst[1]} every ${timeFirst[2]}`);
  return durationOf(text) ?? readScheduleWords(unquoted(plain));
}

function checkPattern(typed: string, pattern: string): void {
  let first: Date | null;
  try {
    first = new Cron(pattern, cronOptions("UTC")).nextRun();
  } catch (error) {
    const reason = (error as Error).message.replace(/^CronPattern: /, "");
    refuse("usage", `"${typed}" is not a valid cron pattern (${reason}).`, EXAMPLE);
  }
  if (!first) refuse("usage", `"${typed}" names a day that never comes.`, EXAMPLE);
}

/** Reads a duration, a cron pattern or English. Words that fix no cadence throw a `LooseScheduleError`. */
export function parseSchedule(typed: string): Schedule {
  const reading = read(typed);
  if (typeof reading === "number")
    return reading >= MINUTE
      ? { kind: "interval", ms: reading }
      : refuse("usage", `"${typed}" is more often than once a minute.`, EXAMPLE);
  const { patterns, zone, doubt } = reading;
  const [pattern = "", ...more] = patterns;
  for (const each of [pattern, ...more]) checkPattern(typed, each);
  return { kind: "cron", pattern, ...(more.length > 0 && { more }), ...(zone && { zone }), ...(doubt && { doubt }) };
}

function* patternSlots(pattern: string, after: number, zone: string): Generator<number, undefined> {
  const cron = new Cron(pattern, cronOptions(zone));
  for (let from = after, last = after; ; ) {
    const slot = cron.nextRun(new Date(from))?.getTime();
    if (slot === undefined) return;
    // In the hour that autumn repeats, croner can answer with a time that has passed.
    from = slot > last ? slot : from + MINUTE;
    if (slot > last) yield slot;
    last = Math.max(last, slot);
  }
}

/** The slots after `after`, each later than the one before. */
export function* slotsAfter(schedule: Schedule, after: number, zone: string): Generator<number> {
  if (schedule.kind === "interval") for (let slot = after + schedule.ms; ; slot += schedule.ms) yield slot;
  const streams = [schedule.pattern, ...(schedule.more ?? [])].map((pattern) => ({
    slots: patternSlots(pattern, after, schedule.zone ?? zone),
    next: after,
  }));
  for (let slot = after; ; ) {
    for (const stream of streams) if (stream.next === slot) stream.next = stream.slots.next().value ?? Infinity;
    slot = Math.min(...streams.map(({ next }) => next));
    if (!Number.isFinite(slot)) return;
    yield slot;
  }
}

/**
 * Gives a quick test of whether (`after`, `until`] may hold two slots, for many short spans in order. It looks only at
 * the minute of the hour, so it can say yes in vain, but never no.
 */
export function twoSlotsTest(schedule: Schedule, zone: string): (after: number, until: number) => boolean {
  if (schedule.kind === "interval") return (after, until) => until - after >= 2 * schedule.ms;
  const patterns = [schedule.pattern, ...(schedule.more ?? [])];
  const minutes = patterns.map((pattern) => new CronPattern(pattern, undefined, cronOptions(zone)).minute);
  const offsetAt = (time: number): number => inZone(time, schedule.zone ?? zone).offset;
  let known = { from: 0, to: -1, offset: 0, isSteady: false };
  return (after, until) => {
    if (until - after > DAY) return true;
    if (after < known.from || until > known.to) {
      // Within hours of a clock change, slots are moved and left out.
      const offset = offsetAt(after - 3 * HOUR);
      const to = [after + 2 * DAY, until + HOUR].find((end) => offsetAt(end + 3 * HOUR) === offset);
      known = { from: after, to: to ?? until, offset, isSteady: to !== undefined };
    }
    let fitting = 0;
    for (let minute = Math.floor(after / MINUTE) + 1; minute * MINUTE <= until && fitting < 2; minute++) {
      const local = (minute + known.offset) % 60;
      if (minutes.some((allowed) => allowed[local])) fitting++;
    }
    return fitting === 2 || !known.isSteady;
  };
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

export function doubtInSchedule(typed: string): Doubt | undefined {
  const schedule = parseSchedule(typed);
  return schedule.kind === "cron" ? schedule.doubt : undefined;
}
