import { refuse } from "../error.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|wks?|weeks?)$/, 7 * DAY],
];

const EXAMPLE = "Write it like 90s, 15m, 2h or 7d.";
const PART = /(\d+(?:[.,]\d+)?|\.\d+) ?([a-z]+)/gi;

/** Milliseconds for `90s`, `1h30m`, `1.5 hours`, `an hour`, `PT15M` and the like. */
export function parseDuration(typed: string): number {
  let text = typed.trim().replace(/\s+/g, " ");
  if (text.length > 100) refuse("usage", `"${typed}" is not a duration.`, EXAMPLE);
  if (/^[\d.,]+$/.test(text)) refuse("usage", `"${typed}" has no unit.`, `Write ${text}s, ${text}m or ${text}h.`);
  if (/^\d+:\d+$/.test(text))
    refuse("usage", `"${typed}" could be hours and minutes, or minutes and seconds.`, "Write it like 1h30m.");
  if (/\d,\d{3}(?!\d)/.test(text))
    refuse("usage", `"${typed}" has a comma that could mark thousands or decimals.`, "Leave the comma out.");
  if (/^P?\d+ ?M$/.test(text))
    refuse("usage", `"${typed}" could be minutes or months.`, "Write m for minutes, or a number of days.");
  if (/(\d| )(mos?|months?|y|yrs?|years?)\b/i.test(text))
    refuse("usage", `"${typed}" has no fixed length.`, "Write it in days, like 30d.");
  text = text.replace(/^PT?(?=\d)|(?<=\dD)T/gi, "").replace(/^half an? /i, "0.5 ");
  text = text.replace(/^(an?|one) /i, "1 ").replace(/^(\d+ ?h) ?(\d\d)$/i, "$1$2m");

  let total = 0;
  const rest = text.replace(PART, (_, amount: string, unit: string) => {
    const size =
      UNITS.find(([names]) => names.test(unit.toLowerCase()))?.[1] ??
      refuse("usage", `"${typed}" is not a duration.`, EXAMPLE);
    total += Number(amount.replace(",", ".")) * size;
    return "";
  });
  if (rest.replace(/and|[ ,]/g, "") !== "") refuse("usage", `"${typed}" is not a duration.`, EXAMPLE);
  if (total < 1 || total > 3660 * DAY)
    refuse("usage", `"${typed}" is not a duration between a millisecond and ten years.`, EXAMPLE);
  return Math.round(total);
}

/** Rounded to the unit that a person would use. */
export function formatDuration(ms: number): string {
  if (ms < SECOND) return `${Math.round(ms)} ms`;
  if (ms < 90 * SECOND) return `${Math.round(ms / SECOND)} s`;
  if (ms < 90 * MINUTE) return `${Math.round(ms / MINUTE)} min`;
  return ms < 48 * HOUR ? `${Math.round(ms / HOUR)} h` : `${Math.round(ms / DAY)} days`;
}

export function formatRelative(time: number, now: number): string {
  if (Math.abs(time - now) < 2 * SECOND) return "just now";
  return time < now ? `${formatDuration(now - time)} ago` : `in ${formatDuration(time - now)}`;
}

/** The wait after so many tries: `first`, growing by `factor` with each further one, up to `most`. */
export function backOff(first: number, tries: number, most = DAY, factor = 2): number {
  return Math.min(first * factor ** Math.max(0, tries - 1), most);
}

/** Cron starts a pulse a little late, by a varying amount; without slack a wait would often slip a whole pulse. */
export function hasElapsed(wait: number, since: number, now: number): boolean {
  return now < since || now - since >= wait - Math.min(wait / 10, 30 * SECOND);
}

/** Whether a time that heartbeat noted as past lies so far in the future that the clock was wrong, then or now. */
export function isAhead(time: number, now: number): boolean {
  return time > now + 10 * MINUTE;
}
