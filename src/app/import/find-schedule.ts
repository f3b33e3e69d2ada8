import { DAY } from "../../system/time/duration.js";
import { parseSchedule, slotsAfter } from "../../system/time/schedule.js";
import { closedUntil, type Hours } from "../../system/time/time-of-day.js";

export interface Stated {
  /** The words that stood in the file. */
  said: string;
  /** In a form that `every` takes, or undefined if it cannot be read. */
  every: string | undefined;
  /** The text left room, and a value was chosen. */
  loose: boolean;
  /** It stood behind "Schedule:" or the like. */
  isLabelled: boolean;
  /** Counted from 0. */
  line: number;
}

/** Where text stands decides how much it takes to be a schedule. */
type Place = "label" | "heading" | "line";

const DAYS = "(?:mon|tues|wednes|thurs|fri|satur|sun|week|work)days?|weekends?";
const PERIOD = "(?:bi-?)?(?:hour|dai|night|week|fortnight|month|quarter|year|annual)ly";
const CLOCK = String.raw`\d\d?:\d\d|\d ?[ap]\.?m\b|\bnoon|midnight`;
const CRON = /(?<![\w:])[\d*][\d*,/-]* [\d*][\d*,/-]* [\d*][\d*,/-]* [\w*,/-]+ [\w*,/-]+/;
const RECURS = String.raw`\b(?:every(?:day)?|each|${PERIOD}|${DAYS}|(?:once|twice|times) (?:an?|per))\b`;
const SPAN = `m|h|d|w|min(?:ute)?s?|h(?:ou)?rs?|(?:sec(?:ond)?|day|week|month|quarter|year|morning|afternoon|evening|night)s?`;
const JOINER = "at|on|of|the|and|an?|per|to|from|between|through|in|[-–&]";
const TIME_WORD = new RegExp(
  String.raw`^(?:\d[\d:.,/–-]*(?:${SPAN}|[ap]m|st|nd|rd|th)?(?:[-–/]\d[\w:]*)*|every(?:day)?|each|${PERIOD}|${SPAN}|${JOINER}|[ap]\.?m|noon|midnight|utc|(?:africa|america|asia|australia|europe|pacific)/\S+|` +
    `(?:(?:${DAYS}|mon|tue|wed|thu|fri|sat|sun)[-–/]?)+|once|twice|times|other|first|second|third|fourth|last|except|not|half|one|two|three|four|five|six|ten|twelve)$`,
);
const HOUR_OF: Record<string, string> = { morning: "08:00", afternoon: "14:00", evening: "18:00", night: "22:00" };

/** "On each heartbeat" names no schedule but the file's own. */
export const EACH_BEAT = /\b(every|each|per|on|cada) (heart ?beat|beat|cycle|run|tick|wake|poll|time)|每次/i;
export const MENTION = new RegExp(
  String.raw`\b(${PERIOD}|${DAYS}|(every|each) (\S+ )?\d*(${SPAN})|(once|twice|times) (an?|per))\b|\b(at|cada|alle|toutes les) \d|^\| *(${CLOCK})|(schedule|cron|frequency|interval)\W*:|[每毎매](?!次)|кажд`,
  "i",
);

/** Ranges become their slower end, and the commonest Chinese becomes what the schedule reader takes. */
const REWRITES: [RegExp, string | ((...found: string[]) => string)][] = [
  [
    /(\d+)(?: ?[-–] ?\d+)? ?(?:x|×|times) ?(?:daily|(?:a|per|\/) ?day)|每[天日] ?(\d+)(?:-\d+)? ?次/g,
    " $1$2 times a day ",
  ],
  [/(?<![\d:])\d+ ?[-–~] ?(\d+ ?(?:min|h|days|weeks|分|小时|天))/g, "$1"],
  [/(?:a )?(?:few|several|couple(?: of)?) (?=hours|days)/g, "4 "],
  [/(?<=(?:afternoon|evening|night)\D*\b(?:[1-9]|1[01]):\d\d)(?! ?[ap]\.?m|\d)/g, "pm"],
  [/~|\b(?:about|roughly) (?=\d|every)/g, ""],
  [
    /[每毎]隔? ?(\d*) ?(分钟?|小时|時間)/g,
    (_, amount, unit) => ` every ${amount || 1}${unit?.[0] === "分" ? "m" : "h"} `,
  ],
  [/每隔? ?(\d+) ?天/g, " every $1d "],
  [
    /每周([日一二三四五六])(?![次一二三四五六、,到至])/g,
    (_, day = "") => ` every ${"sun mon tue wed thu fri sat".split(" ")["日一二三四五六".indexOf(day)]} `,
  ],
  [
    /[每毎]([天日周週月])(?:一次|(?![一二两三四五六]))/g,
    (_, unit = "") => ` ${/[天日]/.test(unit) ? "daily" : unit === "月" ? "monthly" : "weekly"} `,
  ],
  [
    /(早上|上午|凌晨|下午|晚上) ?(\d\d?)(?::(\d\d)|点(?![半\d]))/g,
    (_, part = "", hour, minute) =>
      ` ${hour}:${minute ?? "00"}${Number(hour) > 12 ? "" : /[下晚]/.test(part) ? "pm" : "am"} `,
  ],
  [/[每毎매](?!次)|\b(?:cada|alle|toutes les)(?= \d)|кажд\S+/g, " every other "],
];

export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Averaged over four weeks. The slots of one night collapse into the run that waits for the morning. */
export function runsPerDay(every: string, hours?: Hours): number {
  const schedule = parseSchedule(every);
  if (schedule.kind === "interval" && (!hours || schedule.ms >= DAY)) return DAY / schedule.ms;
  const starts = new Set<number>();
  let days = 28;
  for (const slot of slotsAfter(schedule, -1, "UTC")) {
    // A frequent schedule repeats within a week, and is slow to walk.
    if (starts.size > 28 && slot < 7 * DAY) days = 7;
    if (slot >= days * DAY) break;
    starts.add((closedUntil(hours, slot, "UTC") ?? slot) % (days * DAY));
  }
  return Math.max(starts.size, 1) / days;
}

/** Each unbroken run of words about time, without the words that only join it to the sentence. */
function phrasesIn(clause: string): string[] {
  const words = clause
    .split(/\s+|(?=\P{ASCII})(?<![–])(?!–)|(?<=[^\p{ASCII}–])/u)
    .map((word) => word.replace(/[.!;]+$/, ""));
  const runs = words.map((word) => (TIME_WORD.test(word) ? word : "|")).join(" ");
  const trimmed = new RegExp(`^((${JOINER}) )+|( (${JOINER}|not|last|first|one))+$`, "g");
  return runs
    .split("|")
    .map((run) => run.trim().replace(trimmed, ""))
    .filter((run) => new RegExp(String.raw`${RECURS}|\d|${CLOCK}|^except|^(mon|tue|wed|thu|fri|sat|sun)\b`).test(run));
}

function isPlain(clause: string, phrase: string, place: Place): boolean {
  const bare = clause
    .replace(/^[^\p{L}\p{N}]+|[^\p{L}\p{N}]+$/gu, "")
    .replace(/^((runs?|check|do|only|at|on|the) )+/, "");
  const recurs = new RegExp(RECURS).test(phrase);
  if (place === "heading" && new RegExp(CLOCK).test(phrase) && !/\d ?([ap]m)? ?([-–]|to) ?\d/.test(phrase))
    return recurs || !/\b(after|before|until|by|since|due|last|updated|as of)\b/.test(clause);
  if (!recurs) return false;
  if (bare.startsWith(phrase) && (place === "heading" || /^(every|each|once|twice|\d)\S* /.test(phrase))) return true;
  if (bare === phrase) return !new RegExp(`^(${DAYS})`).test(phrase) || /days\b/.test(phrase);
  const isStrong = /^(every|once|twice) /.test(phrase);
  // "Tell me if it does not run every day" is about something else's schedule.
  const isDescribed = /\b(if|that|whether|not|never|don't|is|are|runs|verify|ensure|than|for)\b/.test(bare);
  return (
    !isDescribed && (bare.endsWith(phrase) ? isStrong || /^\w+ly\b/.test(phrase) : isStrong && place === "heading")
  );
}

function read(text: string, context = text): Pick<Stated, "every" | "loose"> | undefined {
  // "Every" is all that is left of "every full moon".
  if (/^$|\b(every|each|other)( |$)(every|each|and|$)/.test(text)) return undefined;
  const needsTime = !new RegExp(String.raw`${CLOCK}|\bat \d|\*|^@`).test(text);
  const schedule = unlessRefused(() => parseSchedule(text));
  // "Friday at 5" could be the morning or the evening.
  if (schedule && "doubt" in schedule && schedule.doubt?.hour) return undefined;
  if (schedule && (!needsTime || schedule.kind === "interval" || runsPerDay(text) > 1))
    return { every: text, loose: false };
  const timed = `${text} at ${HOUR_OF[/morning|afternoon|evening|night/.exec(context)?.[0] ?? ""] ?? "09:00"}`;
  if (needsTime && unlessRefused(() => parseSchedule(timed))) return { every: timed, loose: true };
  return schedule && { every: text, loose: true };
}

/** The schedule that a text plainly states. This only picks the words: `parseSchedule` reads them. */
export function findSchedule(typed: string, place: Place, line: number): Stated | undefined {
  const said = typed.replace(/\*\*(?=\S*\p{L})|(?<=[\p{L}\d:)])\*\*|[`"]/gu, "").trim();
  const source = { said, line, isLabelled: place === "label" };
  const cron = CRON.exec(said)?.[0];
  if (cron?.includes("*") && place !== "line") return { ...source, every: read(cron)?.every, loose: false };
  const lower = said
    .slice(0, 300)
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^\W*\d+[.)] |^step \d+|\*|\b_|_\b/g, "");
  if (/\d{4}-\d\d-\d\d|one[- ](time|off)/.test(lower) && place !== "label") return undefined;
  const text = REWRITES.reduce((all, [from, to]) => all.replace(from, to as string), lower);
  const clauses = text.split(/[()[\]|,—]|:(?!\d\d)| [-–] (?!\d|fri|sun)/).map((clause) => clause.trim());
  const found = clauses
    .flatMap((clause) => phrasesIn(clause).map((phrase) => ({ clause, phrase })))
    // "Top 5" is no time, and in a sentence "the daily report" is a name.
    .filter(({ phrase }) => !/^\d+$/.test(phrase))
    .filter(
      ({ clause, phrase }) =>
        place !== "line" || !phrase.endsWith("ly") || phrase.includes(" ") || isPlain(clause, phrase, place),
    );
  const isStated = place === "label" || found.some(({ clause, phrase }) => isPlain(clause, phrase, place));
  const phrases = found.map(({ phrase }) => phrase).filter((phrase) => !EACH_BEAT.test(text) || /\d|ly$/.test(phrase));
  if (!isStated || (phrases.length === 0 && EACH_BEAT.test(text))) return undefined;

  // In "Weekly review (Sundays)" the second part says it all, but in "Weekly review (9am)" it does not.
  const [first = "", ...others] = phrases;
  const detail = new RegExp(`^(${PERIOD}|${DAYS})$`).test(first) ? read(others.join(" "), text) : undefined;
  const period = read(first)?.every;
  const isFiner = detail?.every && period && runsPerDay(detail.every) <= runsPerDay(period) * 1.01;
  const whole = place === "label" ? read(said) : undefined;
  const reading =
    whole ?? (isFiner ? detail : undefined) ?? read(phrases.join(" "), text) ?? read(phrases.join(" and "));
  const hasMore = found.some(
    ({ clause, phrase }) => /[\d:]/.test(phrase) && /\p{L}/u.test(clause.split(phrase)[1] ?? ""),
  );
  return {
    ...source,
    every: reading?.every,
    loose: !reading || reading.loose || (!whole && (hasMore || text !== lower)),
  };
}
