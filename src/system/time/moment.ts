import { parse as parseEnglish } from "chrono-node/en";
import { DateTime, FixedOffsetZone } from "luxon";
import { refuse } from "../error.js";
import { parseDuration } from "./duration.js";
import { type Doubt, doubtAbout } from "./time-of-day.js";
import { inZone, zoneNamed } from "./zone.js";

const EXAMPLE = "Write it like 2027-03-01 09:00.";

/** Rewrites a date in digits as year-month-day, where its order is beyond doubt. */
function yearFirst(typed: string): string {
  const text = typed.trim().replace(/\s+/g, " ");
  const iso = (...parts: string[]): string => parts.map((part) => part.padStart(2, "0")).join("-");
  if (/^\d\d?[./-]\d\d?([./-]\d\d)?\.?( (?![ap]m)|$)/i.test(text))
    refuse("usage", `"${typed}" needs a four-digit year.`, EXAMPLE);
  return text
    .replace(/^(\d{4})[./-](\d\d?)[./-](\d\d?)(?!\d)/, (_, year, month, day) => iso(year, month, day))
    .replace(/^(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})/, (_, first, mark, second, year) => {
      if (mark === "." || Number(first) > 12) return iso(year, second, first);
      if (Number(second) > 12 || Number(first) === Number(second)) return iso(year, first, second);
      const readings = `${iso(year, second, first)} or ${iso(year, first, second)}`;
      return refuse("usage", `"${typed}" could have the day or the month first.`, `Write ${readings}.`);
    });
}

/**
 * A moment in `zone`, unless the text names an offset. Words such as `tomorrow` or `in 2h` need `now`: in a
 * file they would mean something new at each reading, so there they are refused.
 */
export function parseMoment(typed: string, zone: string, now?: number): number {
  if (typed.length > 100) refuse("usage", `"${typed.slice(0, 100)}" is not a date.`, EXAMPLE);
  const [, moreWords, place] = /^(.*?) (?:in )?([a-z_]+\/[a-z_/-]+|[a-z]+ time)$/i.exec(typed.trim()) ?? [];
  const stated = place && zoneNamed(place);
  if (moreWords && stated) return parseMoment(moreWords, stated, now);
  const text = yearFirst(typed);
  if (/^\d{4}-\d\d-\d\d/.test(text)) {
    const exact = DateTime.fromISO(text.replace(" ", "T").replace(/ (?=[+-]\d|Z$)/, ""), { zone });
    if (exact.isValid) return exact.toMillis();
  }
  const span = /^(?:in |\+)?((?:\d[\d.]* ?(?:[smhdw]|(?:sec|min|hour|hr|day|week)[a-z]*) ?)+)$/i.exec(text)?.[1];
  if (span && now !== undefined) return now + parseDuration(span);

  const reference = inZone(now ?? 0, zone);
  const options = { forwardDate: true };
  const [found] = parseEnglish(text, { instant: reference.toJSDate(), timezone: reference.offset }, options);
  const unread = found && text.replace(found.text, "").replace(/\b(on|at)\b|[ ,.]/gi, "");
  if (!found || found.end || unread) return refuse("usage", `"${typed}" is not a date.`, EXAMPLE);
  if (now === undefined && !/\b\d{4}\b/.test(text))
    refuse("usage", `"${typed}" depends on the day it is read.`, EXAMPLE);

  const { start } = found;
  const part = (name: "year" | "month" | "day" | "hour" | "minute"): number => start.get(name) ?? 0;
  const hasTime = start.isCertain("hour") || /morning|noon|evening|night/i.test(text);
  const offset = start.isCertain("timezoneOffset") ? start.get("timezoneOffset") : null;
  const moment = DateTime.fromObject(
    { year: part("year"), month: part("month"), day: part("day") },
    { zone: offset === null ? zone : FixedOffsetZone.instance(offset) },
  ).set(hasTime ? { hour: part("hour"), minute: part("minute") } : {});
  return moment.isValid ? moment.toMillis() : refuse("usage", `"${typed}" is not a date.`, EXAMPLE);
}

/** The hour in a date such as `friday at 5`, which is read as the morning. */
export function doubtInMoment(typed: string): Doubt | undefined {
  if (/morning|noon|evening|night|\d ?[ap]\.?m/i.test(typed)) return undefined;
  return doubtAbout(
    /(?:(?:\bat|@) ?|(?:^| )(?=\d:\d\d|\d o.?clock)|(?:day|tomorrow) (?=\d$))(\d+(?:[:.]\d\d)?)/i.exec(typed)?.[1] ??
      "",
  );
}
