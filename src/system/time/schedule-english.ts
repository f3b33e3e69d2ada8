import { CronPattern } from "croner";
import cronstrue from "cronstrue";
import { Duration } from "luxon";
import { MINUTE } from "./duration.js";
import type { Schedule } from "./schedule.js";

function spanInEnglish(ms: number): string {
  const span = Duration.fromMillis(ms, { locale: "en" }).shiftTo("days", "hours", "minutes").removeZeros();
  return `Every ${span.toHuman().replace(/^1 (?=\w+$)/, "")}`;
}

function patternInEnglish(pattern: string): string {
  // cronstrue knows neither croner's #L nor its plus.
  return cronstrue.toString(pattern.replaceAll("#L", "L").replace(" +", " "), {
    use24HourTimeFormat: true,
    throwExceptionOnParseError: false,
    logicalAndDayFields: pattern.includes(" +"),
  });
}

function minutesOfDay(pattern: string): number[] {
  const { hour, minute } = new CronPattern(pattern);
  const chosen = (flags: number[]): number[] => flags.flatMap((flag, index) => (flag ? index : []));
  return chosen(hour).flatMap((each) => chosen(minute).map((past) => each * 60 + past));
}

const daysOf = (pattern: string): string => pattern.split(" ").slice(2).join(" ");

/** Patterns for the same days, said as one: "Every 30 minutes from 09:00 to 17:00". */
function timesInEnglish(patterns: string[], days: string): string {
  const times = [...new Set(patterns.flatMap(minutesOfDay))].sort((a, b) => a - b);
  const clock = times.map((minutes) => Duration.fromObject({ minutes }).toFormat("hh:mm"));
  const [gap = 0, otherGap] = new Set(times.slice(1).map((time, before) => time - (times[before] ?? 0)));
  const when =
    times.length > 3 && !otherGap
      ? `${spanInEnglish(gap * MINUTE)} from ${clock[0]} to ${clock.at(-1)}`
      : `At ${new Intl.ListFormat("en-GB").format(clock)}`;
  return patternInEnglish(`0 0 ${days}`).replace("At 00:00", when);
}

export function inEnglish(schedule: Schedule): string {
  if (schedule.kind === "interval") return spanInEnglish(schedule.ms);
  const patterns = [schedule.pattern, ...(schedule.more ?? [])];
  const parts = [...new Set(patterns.map(daysOf))].map((days) => {
    const [first = "", ...others] = patterns.filter((pattern) => daysOf(pattern) === days);
    return others.length > 0 ? timesInEnglish([first, ...others], days) : patternInEnglish(first);
  });
  const english = parts.join("; and ").replace(/(?<=; and )\w/g, (letter) => letter.toLowerCase());
  return schedule.zone ? `${english} (${schedule.zone})` : english;
}
