import { refuse } from "../error.js";
import { DAY, HOUR, MINUTE } from "./duration.js";
import { type Clause, EXAMPLE, LooseScheduleError, readPhrases } from "./schedule-clauses.js";
import { type Doubt, doubtAbout, parseTimeOfDay } from "./time-of-day.js";

/** A span, or cron patterns. */
export type Reading = number | { patterns: string[]; zone?: string | undefined; doubt?: Doubt | undefined };

type Reject = (why: string, remedy?: string) => never;

const WHOLE_DAY = DAY / MINUTE;

const steps = (from: number, to: number, step = 1): number[] =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);

/** A cron field for some of the `size` values. */
function field(values: number[], size: number): string {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  const [first = 0, second = 0] = sorted;
  if (sorted.length === size) return "*";
  if (sorted.length > 2 && sorted.at(-1) === first + sorted.length - 1) return `${first}-${sorted.at(-1)}`;
  const isStep =
    size >= 24 && (size === 60 || sorted.length > 3) && String(sorted) === String(steps(0, size - 1, second || size));
  return isStep && second > 0 && size % second === 0 ? `*/${second}` : sorted.join(",");
}

/** Cron's minute and hour fields for these minutes of the day. Minutes that share their hours share a pattern. */
function clockFields(times: number[]): string[] {
  const minutesByHours = new Map<string, number[]>();
  for (const minute of new Set(times.map((time) => time % 60))) {
    const hours = field(
      times.filter((time) => time % 60 === minute).map((time) => Math.floor(time / 60)),
      24,
    );
    minutesByHours.set(hours, [...(minutesByHours.get(hours) ?? []), minute]);
  }
  return [...minutesByHours].map(([hours, minutes]) => `${field(minutes, 60)} ${hours}`);
}

const digitsOf = (time: string): string =>
  /^[\d:.]+(?: ?[ap]m?\b)?/.exec(time.replace(/ ?oclock/, ""))?.[0].replace(/[ap]$/, "$&m") ?? time;
const isTwelveHour = (time: string): boolean => /^([1-9]|1[0-2])([:.]\d\d)?$/.test(digitsOf(time));
const partIn = (time: string): string | undefined => /morning|afternoon|evening|night/.exec(time)?.[0];

function minuteOfDay(time: string, partOfDay?: string): number {
  const { hour, minute } = parseTimeOfDay(digitsOf(time));
  const part = partIn(time) ?? partOfDay;
  if (!isTwelveHour(time) || !part || part === "morning") return hour * 60 + minute;
  const isSmallHour = part !== "afternoon" && (hour === 12 || (part === "night" && hour < 6));
  return ((hour % 12) + (isSmallHour ? 0 : 12)) * 60 + minute;
}

/** The end is past 24 hours if it is on the next day. A bare hour takes the half of the day that its partner suggests. */
function windowOf([from, to]: [string, string], partOfDay?: string): [number, number] {
  let [start, end] = [minuteOfDay(from, partOfDay), minuteOfDay(to, partOfDay)];
  const noon = WHOLE_DAY / 2;
  if (isTwelveHour(from) && /pm?$/.test(to) && start + noon < end) start += noon;
  if (isTwelveHour(to) && end <= start && end + noon > start) end += noon;
  return [start, end <= start ? end + WHOLE_DAY : end];
}

function doubtIn({ times, window, startingAt, partOfDay }: Clause): Doubt | undefined {
  const stated = times ?? (startingAt ? [startingAt] : window?.every(isTwelveHour) ? [window[0]] : []);
  if (partOfDay || stated.some((time) => /^(0|1[3-9]|2\d)/.test(time))) return undefined;
  return stated.map((time) => (partIn(time) ? undefined : doubtAbout(digitsOf(time)))).find(Boolean);
}

/** The minutes of the day at which it runs. `step` is under a day. */
function timesOf(said: Clause, step: number | undefined, reject: Reject): number[] {
  const { times, window, startingAt, pastHour, partOfDay } = said;
  if (partOfDay && !times && !window) reject("does not say at what time.", 'Add one, like "at 8am".');
  if (times && (step || window || startingAt))
    reject("gives both a time and a span.", 'Write it like "9am and 5pm" or "every 2h from 9am to 5pm".');
  if (times) return times.map((time) => minuteOfDay(time, partOfDay));
  if (!step && window) reject("does not say how often between those times.", 'Write it like "hourly from 9am to 5pm".');
  if (!step) return [startingAt ? minuteOfDay(startingAt) : 0];
  if (step % MINUTE !== 0) reject("is not a whole number of minutes.");
  if (window && startingAt) reject("has two starts.");
  if (!window && DAY % step !== 0)
    reject("does not divide a day evenly.", 'Add the hours, like "from 8am to 10pm", or give the span alone.');
  const start = startingAt ? minuteOfDay(startingAt) : 0;
  const [from, to] = window ? windowOf(window, partOfDay) : [start, start + WHOLE_DAY - 1];
  if (pastHour && (step % HOUR !== 0 || pastHour.some((minute) => minute > 59)))
    reject("has minutes that do not fit its hours.", 'Write it like "hourly at :15".');
  const slots = pastHour
    ? steps(from - (from % 60), to, step / MINUTE).flatMap((hour) => pastHour.map((minute) => hour + minute))
    : steps(from, to, step / MINUTE);
  return slots.filter((slot) => slot >= from && slot <= to).map((slot) => slot % WHOLE_DAY);
}

/** Cron's last three fields. */
function dayFields(said: Clause, isWeekly: boolean, reject: Reject): string {
  const { monthStep, nthWeekdays, exceptWeekdays, exceptMonths } = said;
  if (monthStep !== undefined && 12 % monthStep !== 0)
    reject("does not divide a year evenly.", 'Write it in days, like "150d".');
  if (isWeekly && (said.dates || nthWeekdays)) reject("is both weekly and monthly.");
  if (nthWeekdays && (said.dates || said.weekdays || exceptWeekdays)) reject("names its days in two ways.");
  if (
    nthWeekdays?.some((nth) => !/#[1-5L]$/.test(nth)) ||
    said.dates?.some((date) => Number(date) > 31 || date === "0")
  )
    reject("names a day that never comes.");
  if (monthStep && said.weekdays && !said.dates && !said.months)
    reject("does not say which week.", 'Write it like "first monday of the month".');
  const hasDays = said.weekdays || nthWeekdays || isWeekly || said.period || said.step;
  const dates = said.dates ?? ((monthStep || said.months) && !hasDays ? ["1"] : undefined);
  // The last day of a quarter is in its last month.
  const isFromEnd = monthStep && monthStep % 3 === 0 && (dates ?? nthWeekdays)?.every((day) => day.includes("L"));
  if (said.months && monthStep && monthStep !== 1 && monthStep * said.months.length !== 12 && monthStep !== 12)
    reject("names its months in two ways.");
  const months = (said.months ?? steps(isFromEnd ? monthStep : 1, 12, monthStep)).filter(
    (month) => !exceptMonths?.includes(month),
  );
  const weekdays = (said.weekdays ?? (isWeekly ? [1] : steps(0, 6))).filter((day) => !exceptWeekdays?.includes(day));
  if (months.length === 0 || weekdays.length === 0) reject("names a day that never comes.");
  const week = nthWeekdays?.join(",") ?? field(weekdays, 7);
  // Without the plus, cron runs on a day that fits either field.
  return `${dates?.join(",") ?? "*"} ${field(months, 12)} ${dates && week !== "*" ? "+" : ""}${week}`;
}

/** Turns "twice a day" into a span, or checks it against the times or days that are named. */
function withoutCount({ count, ...said }: Clause, reject: Reject): Clause {
  if (count === undefined) return said;
  const { period, step, monthStep, ...rest } = said;
  const unit = step ?? period;
  if (count === 1 && (said.weekdays || said.partOfDay) && !unit) return said;
  if (count < 1 || (!unit && !monthStep))
    reject('has a count such as "once", and no period.', 'Write it like "once a day".');
  const dates = said.dates ?? said.nthWeekdays;
  const named = monthStep
    ? (said.months ?? dates)
    : unit === DAY
      ? said.times
      : unit === HOUR
        ? said.pastHour
        : unit === 7 * DAY
          ? said.weekdays
          : undefined;
  if (named)
    return named.length === count
      ? said
      : reject(`says ${count} times and names ${named.length}.`, "Name each, or leave the count out.");
  if (monthStep && monthStep % count === 0) return { ...said, monthStep: monthStep / count };
  if (monthStep === 1 && count === 2) return { ...said, dates: ["1", "15"] };
  if (!unit) return reject("does not say on which days.", 'Write it like "on the 1st, 10th and 20th".');
  if (unit === DAY && said.window) {
    const [from, to] = windowOf(said.window, said.partOfDay);
    if (count > 1) return { ...rest, step: Math.floor((to - from) / (count - 1)) * MINUTE };
  }
  return { ...rest, step: Math.round(unit / count / MINUTE) * MINUTE };
}

function readPart(clauses: Clause[], reject: Reject): Reading {
  const merged: Record<string, unknown> = {};
  for (const [name, value] of clauses.flatMap((clause) => Object.entries(clause))) {
    if (value === ",") continue;
    if (value === "and" || (name in merged && String(merged[name]) !== String(value)))
      reject(
        "reads as two schedules.",
        'Give each its days and time, like "mon at 9am and fri at 5pm", or make two routines.',
      );
    merged[name] = value;
  }
  const said = withoutCount(merged, reject);
  const { step, period, ...rest } = said;
  // In "every 2h daily" the day adds nothing, but in "every 2h weekly" something would be lost.
  if (step !== undefined && period && step !== period && (period !== DAY || step > DAY))
    reject("reads as two schedules.");
  if (step !== undefined && (step < MINUTE || Object.keys(rest).length === 0)) return step;
  const span = step ?? period ?? (said.pastHour ? HOUR : undefined);
  if (span && span > DAY && span !== 7 * DAY)
    reject(
      "counts days from a start, so it cannot also name a day or a time.",
      `Write "${Number((span / DAY).toFixed(2))}d", and give the date and time of the first run as "at".`,
    );
  const within = span && span < DAY ? span : undefined;
  if (said.monthStep && span && !said.dates && !said.nthWeekdays && !said.months) reject("reads as two schedules.");
  if (said.pastHour && !within) reject("has minutes and no hour.", 'Write it like "hourly at :15".');
  const days = dayFields(said, span === 7 * DAY, reject);
  const [from, to] = said.exceptWindow ? windowOf(said.exceptWindow) : [0, 0];
  const times = timesOf(said, within, reject).filter((time) => (time - from + WHOLE_DAY) % WHOLE_DAY >= to - from);
  if (times.length === 0) reject("leaves no time to run at.");
  const patterns = clockFields(times).map((clock) => `${clock} ${days}`);
  return { patterns, zone: said.zone, doubt: doubtIn(said) };
}

/** Splits "weekdays at 9am and weekends at 11am" where each side is a schedule by itself. */
function partsOf(clauses: Clause[]): Clause[][] {
  const isWhole = (part: Clause[]): boolean =>
    part.some((each) => each.times || each.step || each.period === HOUR) &&
    part.some((each) => each.weekdays || each.dates || each.nthWeekdays || each.period === DAY);
  const cut = clauses.findIndex(
    ({ joint }, at) => joint && isWhole(clauses.slice(0, at)) && isWhole(clauses.slice(at)),
  );
  return cut < 0 ? [clauses] : [clauses.slice(0, cut), ...partsOf(clauses.slice(cut + 1))];
}

/** What a schedule in English means. */
export function readScheduleWords(typed: string): Reading {
  const reject: Reject = (why, remedy = EXAMPLE) => refuse("usage", `"${typed}" ${why}`, remedy);
  const read = readPhrases(typed).flatMap(({ clause }) => (Object.keys(clause).length > 0 ? clause : []));
  const clauses = read.filter(({ eachHeartbeat }) => !eachHeartbeat);
  if (clauses.length < read.length && !clauses.some(({ step }) => step))
    throw new LooseScheduleError(typed, "each-heartbeat");
  if (clauses.every(({ joint, zone }) => joint || zone)) reject("is not a schedule.");
  if (
    /\b(every|each) (second|2nd) (mon|tue|wed|thu|fri|sat|sun)/i.test(typed) &&
    !clauses.some((each) => each.monthStep || each.months)
  )
    reject("could mean every two weeks, or once a month.", 'Add "of the month", or write "14d".');
  const readings = partsOf(clauses).map((part) => readPart(part, reject));
  if (typeof readings[0] === "number") return readings[0];
  const parts = readings.map((part) => (typeof part === "number" ? reject("is more often than once a minute.") : part));
  const [zone, other] = new Set(parts.flatMap((part) => part.zone ?? []));
  if (other) reject("names two time zones.", "Make a routine for each.");
  return { patterns: parts.flatMap(({ patterns }) => patterns), zone, doubt: parts.find(({ doubt }) => doubt)?.doubt };
}
