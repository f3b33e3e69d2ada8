import { parseSchedule } from "../../system/time/schedule.js";
import { parseHours, parseTimeOfDay, type TimeOfDay } from "../../system/time/time-of-day.js";

/** What other tools do when nothing says otherwise. */
export const DEFAULT_EVERY = "30m";

export interface Reading {
  /** In a form that `every` takes. */
  every: string;
  /** The text left room, and a value was chosen. */
  loose: boolean;
}

const TIME = String.raw`(?:\d\d?(?::\d\d)? ?[ap]m|\d\d?:\d\d|noon|midnight)`;
const WINDOW = new RegExp(String.raw`(?:${TIME}|\b\d\d?) ?(?:[-–—]|to) ?${TIME}`, "i");
const SPAN = /(\d+(?:\.\d+)?) ?(m|min(?:ute)?s?|h|hrs?|hours?|d|days?|w|weeks?|分钟|小时|天)(?![a-z])/;
const UNITS: Record<string, string> = { 分: "m", 小: "h", 天: "d" };
const PARTS_OF_DAY: Record<string, string> = { morning: "08:00", afternoon: "14:00", evening: "18:00", night: "22:00" };

export function formatTime({ hour, minute }: TimeOfDay): string {
  return [hour, minute].map((part) => String(part).padStart(2, "0")).join(":");
}

export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function windowIn(text: string): ReturnType<typeof parseHours> | undefined {
  return unlessRefused(() => parseHours(WINDOW.exec(text)?.[0] ?? ""));
}

function onTheClock(text: string, isLabelled: boolean): Reading | undefined {
  const time = unlessRefused(() =>
    parseTimeOfDay(new RegExp(TIME).exec(text)?.[0] ?? /\bat (\d\d?)\b/.exec(text)?.[1] ?? ""),
  );
  const days = text
    .match(/\b(weekdays?|weekends?|(mon|tues|wednes|thurs|fri|satur|sun)days?|mon ?[-–] ?fri)\b/g)
    ?.join(" and ");
  const part = /\b(?:every|each) (morning|afternoon|evening|night)|^(morning|evening)\b|\b(night)ly/
    .exec(text)
    ?.slice(1)
    .find(Boolean);
  const period =
    /\b(daily|weekly|monthly)\b/.exec(text)?.[1] ??
    /\b(?:every|each) (day|week|month)\b/.exec(text)?.[1]?.replace("day", "dai").concat("ly");
  if (!days && !part && !period && !(time && (isLabelled || /\(|\bat\b/.test(text)))) return undefined;
  const isLate = time && part && part !== "morning" && time.hour > 0 && time.hour < 12 && !/am\b|\b0\d/.test(text);
  const at = time
    ? formatTime({ ...time, hour: time.hour + (isLate ? 12 : 0) })
    : (PARTS_OF_DAY[part ?? ""] ?? "09:00");
  return { every: `${days ?? period ?? "daily"} at ${at}`, loose: !time || (!days && (period ?? "daily") !== "daily") };
}

function bySpan(text: string, isLabelled: boolean): Reading | undefined {
  const [, amount, unit = ""] = SPAN.exec(text) ?? [];
  if (amount && (isLabelled || /every|each|每|^\W*\d+ ?\w+\W*$|\(\W*\d+ ?\w+\)/.test(text))) {
    return { every: amount + (UNITS[unit[0] ?? ""] ?? unit[0]), loose: /~|about|\d ?[-–] ?\d+ ?[mhd]/.test(text) };
  }
  const [, fewest = ""] =
    /(\d+|once|twice)(?: ?[-–] ?\d+)? ?(?:x|times)? ?(?:daily|(?:a|per|\/) ?day)/.exec(text) ?? [];
  const times = { once: 1, twice: 2 }[fewest] ?? (/x|times/.test(text) ? Number(fewest) : 0);
  if (times > 0) return { every: times === 1 ? "1d" : `${Math.round((24 / times) * 10) / 10}h`, loose: times > 1 };
  if (/once (a|per) week|每周/.test(text)) return { every: "7d", loose: false };
  if (/每天|每日/.test(text)) return { every: "1d", loose: false };
  if (/\bhourly\b|(every|each) hour\b|每小时/.test(text)) return { every: "1h", loose: false };
  if (/(few|several|couple( of)?) hours/.test(text)) return { every: "4h", loose: true };
  if (/(few|several|couple( of)?) days/.test(text)) return { every: "3d", loose: true };
  return /(every|each) (heartbeat|cycle|beat|run|tick)/.test(text) ? { every: DEFAULT_EVERY, loose: true } : undefined;
}

/** An interval that is kept inside a window of the day, as cron. */
function within(reading: Reading, { from, to }: NonNullable<ReturnType<typeof windowIn>>): Reading {
  const [, amount, unit] = /^(\d+)([mh])$/.exec(reading.every) ?? [];
  const last = (to.hour + (to.minute > 0 ? 24 : 23)) % 24;
  if (!amount || last < from.hour || (unit === "m" && 60 % Number(amount) !== 0)) return { ...reading, loose: true };
  const every =
    unit === "m" ? `*/${amount} ${from.hour}-${last} * * *` : `${from.minute} ${from.hour}-${last}/${amount} * * *`;
  return { every, loose: reading.loose || from.minute + to.minute > 0 };
}

/** The cadence in a heading or a line. `isLabelled` text stood behind "Schedule:" or the like, and can be terser. */
export function findSchedule(typed: string, isLabelled = false): Reading | undefined {
  const window = windowIn(typed);
  const text = typed
    .slice(0, 300)
    .normalize("NFKC")
    .toLowerCase()
    .replace(window ? WINDOW : "", "");
  const cron = /(?<![\w:])[\d*][\d*,/-]* [\d*][\d*,/-]* [\d*][\d*,/-]* [\w*,/-]+ [\w*,/-]+/.exec(text)?.[0];
  const spanned = bySpan(text, isLabelled);
  const reading = cron
    ? { every: cron, loose: false }
    : spanned && window
      ? within(spanned, window)
      : (spanned ?? onTheClock(text, isLabelled));
  return reading && unlessRefused(() => parseSchedule(reading.every)) && reading;
}
