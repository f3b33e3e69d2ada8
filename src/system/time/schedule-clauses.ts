import { HeartbeatError, refuse } from "../error.js";
import { DAY, HOUR, parseDuration } from "./duration.js";
import { zoneNamed } from "./zone.js";

export const EXAMPLE = 'Write it like "2h", "weekdays at 9am", "monthly on the 15th" or "0 9 * * 1".';

/** Words that speak of a cadence and fix none: `every few hours` is vague, `each heartbeat` leaves it to the caller. */
export class LooseScheduleError extends HeartbeatError {
  constructor(
    typed: string,
    readonly looseness: "vague" | "each-heartbeat",
  ) {
    super(
      "usage",
      `"${typed}" is not a schedule: it does not say exactly how often or when.`,
      'Write it like "3h" or "hourly from 9am to 5pm".',
    );
  }
}

/** What a phrase can state, each at most once. Times are still text, since their meaning depends on the rest. */
export interface Clause {
  /** A span between runs, as in `30m`. */
  step?: number;
  /** A unit of the clock, as in `daily`. */
  period?: number;
  monthStep?: number;
  count?: number;
  times?: string[];
  window?: [from: string, to: string];
  exceptWindow?: [from: string, to: string];
  startingAt?: string;
  pastHour?: number[];
  partOfDay?: string;
  weekdays?: number[];
  exceptWeekdays?: number[];
  /** Cron's values for the day of the month and of the week. */
  dates?: string[];
  nthWeekdays?: string[];
  months?: number[];
  exceptMonths?: number[];
  zone?: string;
  joint?: "and" | ",";
  eachHeartbeat?: true;
}

const WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday".split(" ");
const MONTHS = "january february march april may june july august september october november december".split(" ");
const NUMBERS =
  "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen".split(
    " ",
  );
const TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split(" ");
const ORDINALS =
  "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth".split(
    " ",
  );
const CHINESE_UNITS: Record<string, string> = {
  分钟: "minute",
  小时: "hour",
  天: "day",
  日: "day",
  周: "week",
  月: "month",
};

const isName = (word: string): boolean =>
  [...WEEKDAYS, ...MONTHS].some((name) => name.startsWith(word.replace(/s$/, "")));

/** One spelling for each thing, so that the grammar need not know the others. */
function respell(typed: string): string {
  return typed
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[一二两三四五六七八九]/g, (digit) => String("一二三四五六七八九".indexOf(digit) + 1 || 2))
    .replace(
      /每隔? ?(\d*) ?个?(分钟|小时|天|日|周|月)/g,
      (_, amount, unit) => ` every ${amount} ${CHINESE_UNITS[unit]} `,
    )
    .replace(/(\d+) ?次/g, " $1 times ")
    .replace(/(?<![a-z])([ap])\.m\b\.?/g, "$1m")
    .replace(/['’]s\b|\bo['’]? ?clock\b/g, (word) => (word.endsWith("k") ? "oclock" : "s"))
    .replace(/[()[\]"“”`]|(?<=[a-z])\.|[.!]$|:(?= |$)/g, " ")
    .replace(/[–—−]/g, "-")
    .replace(/&| \+ |\bplus\b/g, " and ")
    .replace(/@/g, " at ")
    .replace(/;/g, ",")
    .replace(new RegExp(`\\b(${ORDINALS.join("|")})\\b`, "g"), (word) => `${ORDINALS.indexOf(word) + 1}th`)
    .replace(new RegExp(`\\b(${NUMBERS.join("|")})\\b`, "g"), (word) => String(NUMBERS.indexOf(word)))
    .replace(
      new RegExp(`\\b(${TENS.join("|")})(?:[ -](\\d)(?!\\d)|\\b)`, "g"),
      (_, tens, ones = "0") => `${TENS.indexOf(tens) + 2}${ones}`,
    )
    .replace(/(?<=\d)(st|nd|rd)\b/g, "th")
    .replace(/\s+/g, " ")
    .replace(/ ?, ?/g, (comma, at, all) => (/^\d,\d ?[hmd]/.test(all.slice(at - 1)) ? comma : ", "))
    .replace(/\b(?:week|work|working|business)[ -]?day/g, "weekday")
    .replace(/\bweek(night|end)(?: day)?(s?)/g, (_, part, s) => (part === "end" ? `weekend${s}` : "weekdays night"))
    .replace(/\bm-f\b/g, "mon-fri")
    .replace(/\bevery single\b/g, "every")
    .replace(/\beveryday\b/g, "every day")
    .replace(/(?<=\bat )(\d\d?h|[0-2]\d)([0-5]\d)\b/g, (_, hour, minute) => `${hour.replace("h", "")}:${minute}`)
    .replace(/\b(?=fortnightly|(?:half|quarter)[ -]hourly)/g, "every ")
    .replace(/\b(?:12 ?)?(?:noon|midday)\b/g, "12pm")
    .replace(/\b(?:12 ?)?midnight\b/g, "12am")
    .replace(/\bhalf past\b/g, "30 past")
    .replace(/\b(?:a )?quarter (past|after)\b/g, "15 past")
    .replace(/\b(?:a )?quarter to (\d\d?)\b/g, (_, hour) => `${Number(hour) - 1 || 12}:45`)
    .replace(/\b(\d\d?) (?:minutes )?past (\d\d?)(?!\d)/g, (_, minute, hour) => `${hour}:${minute.padStart(2, "0")}`)
    .replace(/\b(?:an? )?half(?: an |[ -])hour(?:ly)?\b/g, "30m")
    .replace(/\b(?:a )?quarter(?: of an |[ -])hour(?:ly)?\b/g, "15m")
    .replace(
      /\b(?:(\d+) hours|(?:an |1 )?hour) and a half\b|\b(\d+) and a half hours\b/g,
      (_, a, b) => `${a ?? b ?? 1}.5h`,
    )
    .replace(/\b(?:a )?fortnight(?:ly)?\b/g, "2 weeks")
    .replace(/[a-z]{4,}/g, (word) => (isName(word) ? word.slice(0, 3) : word))
    .trim();
}

const anyOf = (names: string[]): string => names.map((name) => name.slice(0, 3)).join("|");
const TO = "(?: ?- ?| (?:to|through|thru|until|till|til) )";
const AND = "(?:,? and |, | ?/ ?)";
const listOf = (one: string, joint = AND): string => `${one}(?:${joint}(?:(?:on|at|every|the|in) ){0,2}${one})*`;
const DAY_NAME = `(?:weekday|weekend|${anyOf(WEEKDAYS)})s?\\b`;
const MONTH_NAME = `(?:${anyOf(MONTHS)})\\b`;
const DAYS = listOf(`${DAY_NAME}(?:${TO}${DAY_NAME})?`, `(?:${AND}| or | )`);
const MONTH_LIST = listOf(`${MONTH_NAME}(?:${TO}${MONTH_NAME})?`);
const UNIT = "(?:s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|wks?|weeks?)(?![a-z])";
const SPAN = `\\d+(?:[.,]\\d+)?[ -]?${UNIT}`;
const NO_TIME = `(?![\\d:]|th|\\.\\d| ?(?:x|times|past|months?|years?|${UNIT})\\b)`;
const PART_OF_DAY = "(?:morning|afternoon|evening|night)";
const TIME = `(?:\\d\\d?:\\d\\d(?::00)? ?(?:h|hrs)\\b|\\d\\d?(?:[:.]\\d\\d(?::00)?)?${NO_TIME})(?: ?oclock)?(?: ?[ap]m?\\b)?(?: (?:in the|at) ${PART_OF_DAY})?`;
const NTH = "(?:\\d\\d?th|last)";
const DATE = `\\d\\d?(?:th)?(?![\\d:.]| ?[ap]m)`;
const EXCEPT = "(?:except|excluding|but not|but|not|skip|skipping|other than|apart from)(?: for| on| in| at)?(?: the)?";

const all = (text: string, pattern: string): string[] => text.match(new RegExp(pattern, "g")) ?? [];
const numbersIn = (text: string): number[] => all(text, "\\d+").map(Number);

/** The places in `names` of a list with ranges, which may wrap around, as `fri-mon` does. */
function placesIn(text: string, name: string, names: string[]): number[] {
  const placeOf = (word: string): number => names.findIndex((each) => each.startsWith(word.slice(0, 3)));
  return all(text, `\\b${name}(?:${TO}${name})?`).flatMap((range) => {
    const [first = "", last = first] = all(range, `\\b${name}`);
    if (/week/.test(range))
      return [first, last].flatMap((word) => (word.startsWith("weekend") ? [0, 6] : [1, 2, 3, 4, 5]));
    const length = ((placeOf(last) - placeOf(first) + names.length) % names.length) + 1;
    return Array.from({ length }, (_, index) => (placeOf(first) + index) % names.length);
  });
}

const weekdaysIn = (text: string): number[] => placesIn(text, DAY_NAME, WEEKDAYS);
const monthsIn = (text: string): number[] => placesIn(text, MONTH_NAME, MONTHS).map((place) => place + 1);
const nthsIn = (text: string): string[] =>
  all(text, "\\d+|last").map((nth) => (nth === "last" ? "L" : String(Number(nth))));

function spanOf(amount: number, unit: string): Clause {
  const months = { month: 1, quarter: 3, year: 12 }[unit];
  return months ? { monthStep: amount * months } : { step: parseDuration(`${amount} ${unit}`) };
}

type Rule = [pattern: string, read: (whole: string, ...groups: string[]) => Clause | "vague" | undefined];

/** At each place the first rule that fits and gives a clause takes its words. */
const RULES: Rule[] = [
  [
    `(?:a )?(?:few|couple|several|some|many|multiple)|\\d+(?:${TO}| or )\\d+ ?(?:x|times|${UNIT})|once or twice`,
    () => "vague",
  ],
  [
    "periodically|regularly|occasionally|often|frequently|sometimes|(?:as|when|if) needed|(?:business|office|work|working|waking) hours",
    () => "vague",
  ],
  ["heartbeats?|cycles?|beats?|pulses?|ticks?|(?:every|each) run", () => ({ eachHeartbeat: true })],
  [
    `(${listOf("\\d\\d?")})(?: ?(?:m|mins?|minutes?))? (?:past(?: (?:the|every|each) hour)?|after the hour)`,
    (_, list) => ({ pastHour: numbersIn(list) }),
  ],
  [`${listOf("(?:xx)?:\\d\\d")}|minutes? ${listOf(`\\d\\d?${NO_TIME}`)}`, (list) => ({ pastHour: numbersIn(list) })],
  ["on the hour|top of (?:the|every|each) hour", () => ({ pastHour: [0] })],
  ["on the 30m", () => ({ pastHour: [30] })],
  [
    "(once|twice|thrice|\\d+ ?(?:x|×|times?))(?: ?/| an?\\b| per\\b)?",
    (_, word) => ({ count: ["once", "twice", "thrice"].indexOf(word) + 1 || Number.parseInt(word, 10) }),
  ],
  [
    `(?:(?:every|each) (\\d+)th|other|alternate) (minute|hour|day|week|month|year)s?\\b(?! of)`,
    (_, nth, unit) => spanOf(Number(nth || 2), unit),
  ],
  [`(?:other|alternate) (${DAYS})`, (_, days) => ({ step: 14 * DAY, weekdays: weekdaysIn(days) })],
  [
    "(\\d+)[ -]?(month|quarter|year|hour|week)(?:ly|(?<!hour|week)s?)",
    (_, amount, unit) => spanOf(Number(amount), unit),
  ],
  ["(?:semi|half)-? ?(?:annually|yearly)", () => ({ monthStep: 6 })],
  [`${SPAN}(?:(?: and | )?${SPAN})*`, (span) => ({ step: parseDuration(span.replaceAll("-", " ")) })],
  [`(1th|last) weekday`, (_, nth) => ({ dates: [nth === "last" ? "LW" : "1W"] })],
  [
    `(${listOf(NTH)}) (?!week)(${DAY_NAME})`,
    (_, nths, day) => ({ nthWeekdays: nthsIn(nths).map((nth) => `${weekdaysIn(day)[0]}#${nth}`) }),
  ],
  [
    `(${MONTH_NAME}) (?:the )?(${listOf(DATE)})`,
    (_, month, dates) => ({ months: monthsIn(month), dates: nthsIn(dates) }),
  ],
  [
    `(${listOf(DATE)}) (?:of )?(${MONTH_LIST})`,
    (_, dates, months) => ({ months: monthsIn(months), dates: nthsIn(dates) }),
  ],
  [`(?:from (?:the )?)?(\\d\\d?)th${TO}(?:the )?(\\d\\d?)th`, (_, from, to) => ({ dates: [`${from}-${to}`] })],
  [
    `${listOf(`${NTH}(?: days?)?`)}(?! week)|(?:on days?|the(?= \\d\\d?\\b)) ${listOf(DATE)}|day ${DATE}(?= of)`,
    (list) => ({ dates: nthsIn(list) }),
  ],
  [
    "(start|beginning|end)(?= of (?:the |each |every )?(?:month|quarter|year))",
    (_, edge) => ({ dates: [edge === "end" ? "L" : "1"] }),
  ],
  ["(month|quarter|year)[ -]end", (_, unit) => ({ ...spanOf(1, unit), dates: ["L"] })],
  [`between (${TIME}) and (${TIME})`, (_, from, to) => ({ window: [from, to] })],
  [`(?:from |between )?(${TIME})${TO}(${TIME})`, (_, from, to) => ({ window: [from, to] })],
  [
    `(?:starting|beginning)(?: at| from)? (${TIME})(?:,?${TO}(${TIME}))?`,
    (_, from, to) => (to ? { window: [from, to] } : { startingAt: from }),
  ],
  [`(?:from|after) (${TIME})`, (_, from) => ({ window: [from, "23:59"] })],
  [`(?:until|till) (${TIME})`, (_, to) => ({ window: ["00:00", to] })],
  // A number alone is a time only behind "at".
  [
    `(at (?:about |around )?)?(${listOf(TIME)})`,
    (_, at, list) => (at || /[:.]|\d ?[ap]|oclock|in the|night/.test(list) ? { times: all(list, TIME) } : undefined),
  ],
  [
    `${EXCEPT} (?:between |from )?(${TIME})(?:${TO}| and (?<=between .*))(${TIME})`,
    (_, from, to) => ({ exceptWindow: [from, to] }),
  ],
  [`${EXCEPT} (${DAYS})`, (_, days) => ({ exceptWeekdays: weekdaysIn(days) })],
  [`${EXCEPT} (${MONTH_LIST})`, (_, months) => ({ exceptMonths: monthsIn(months) })],
  [`(?:from )?(${DAYS})`, (_, days) => ({ weekdays: weekdaysIn(days) })],
  [`(?:from )?(${MONTH_LIST})`, (_, months) => ({ months: monthsIn(months) })],
  [`(${PART_OF_DAY})(?:s|ly)?`, (_, partOfDay) => ({ partOfDay })],
  ["minute", () => spanOf(1, "minute")],
  ["hourly|hour|hr", () => ({ period: HOUR })],
  ["daily|day(?: of the week)?", () => ({ period: DAY })],
  ["weekly|week", () => ({ period: 7 * DAY })],
  ["(month|quarter|year)(?:ly)?|annually", (_, unit) => spanOf(1, unit || "year")],
  ["(?:, )?and|,", (joint) => ({ joint: joint === "," ? "," : "and" })],
  [
    "every|each|on|at|the|of|in|per|during|only|runs?|repeats?|sharp|about|around|roughly|approx|approximately|local time|~|-",
    () => ({}),
  ],
  [
    "(?:utc|gmt) ?[+-]\\d\\d?(?::?\\d\\d)?|[a-z_]+(?:/[a-z\\d_+-]+)+|[a-z]+(?: [a-z]+)? time|[a-z]+",
    (name) => {
      const zone = zoneNamed(name);
      return zone ? { zone } : undefined;
    },
  ],
];

let grammar: [RegExp, Rule[1]][] | undefined;

function refuseWord(typed: string, rest: string): never {
  const word = /^[^ ,]+/.exec(rest)?.[0];
  if (/^bi-?(week|month|annual)/.test(rest))
    refuse(
      "usage",
      `"${typed}" could mean twice in each, or once in two.`,
      'Write it like "twice a week" or "every 2 weeks".',
    );
  if (/^([a-z_]+\/|[a-z]{1,2}[sd]t\b|[a-z]+ time|utc|gmt)/.test(rest) && !rest.startsWith("just"))
    refuse("usage", `"${typed}" does not name one time zone by "${word}".`, "Name it like Europe/Berlin or UTC.");
  return refuse("usage", `"${typed}" is not a schedule: "${word}" is not understood there.`, EXAMPLE);
}

/** Some words and what they state, which for "the" or "every" is nothing. */
export interface Phrase {
  words: string;
  clause: Clause;
}

/** Every word ends up in a phrase, or is refused. */
export function readPhrases(typed: string): Phrase[] {
  grammar ??= RULES.map(([pattern, read]) => [new RegExp(`^(?:${pattern})(?:(?<![a-z\\d])|(?![a-z\\d]))`), read]);
  const phrases: Phrase[] = [];
  words: for (let rest = respell(typed); rest; ) {
    for (const [pattern, read] of grammar) {
      const [whole, ...groups] = pattern.exec(rest) ?? [];
      const clause = whole && read(whole, ...groups.map((group) => group ?? ""));
      if (clause === "vague") throw new LooseScheduleError(typed, "vague");
      if (!whole || !clause) continue;
      phrases.push({ words: whole, clause });
      rest = rest.slice(whole.length).trim();
      continue words;
    }
    refuseWord(typed, rest);
  }
  return phrases;
}
