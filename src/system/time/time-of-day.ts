import { refuse } from "../error.js";
import { inZone } from "./zone.js";

export interface TimeOfDay {
  hour: number;
  minute: number;
}

export interface Hours {
  from: TimeOfDay;
  to: TimeOfDay;
}

export function parseTimeOfDay(typed: string): TimeOfDay {
  const text = typed.trim().toLowerCase().replace("noon", "12pm").replace("midnight", "12am");
  const [, hours, minutes = "0", half] = /^(\d{1,2})(?:[:.h](\d\d)(?::00)?)?\s*(?:([ap])\.?m\.?)?$/.exec(text) ?? [];
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  const minute = Number(minutes);
  if (!hours || Number(hours) > (half ? 12 : 24) || minute > 59 || (hour === 24 && minute > 0)) {
    refuse("usage", `"${typed}" is not a time of day.`, "Write it like 08:00 or 9:30pm.");
  }
  return { hour: hour % 24, minute };
}

/** A time as it was typed, which a person may mean for the afternoon. */
export interface Doubt {
  hour: string;
}

/** From 7 on, people mean the morning or add "pm". */
export function doubtAbout(time: string): Doubt | undefined {
  return /^[1-6]([:.]\d\d)?$/.test(time) ? { hour: time } : undefined;
}

export function doubtWarning(typed: string, { hour }: Doubt): string {
  return `"${typed}" is read as ${hour} in the morning. Write ${hour}am if that is meant, or else ${hour}pm.`;
}

export function parseHours(typed: string): Hours {
  const [from, to, ...more] = typed.split(/[-–—]|\bto\b/);
  if (!from || !to || more.length > 0) {
    refuse("usage", `"${typed}" is not a span of the day.`, "Write it like 08:00-22:00.");
  }
  if (/^\s*\d\d?\s*$/.test(from) && /^\s*\d\s*$/.test(to) && Number(from) <= 12 && Number(to) < Number(from)) {
    refuse("usage", `"${typed}" could end in the morning or the evening.`, "Write it like 9am-5pm.");
  }
  return { from: parseTimeOfDay(from), to: parseTimeOfDay(to) };
}

function onDay(offset: number, time: TimeOfDay, now: number, zone: string): number {
  // Counting from the start of the day picks the first of an hour that occurs twice.
  return inZone(now, zone).plus({ days: offset }).startOf("day").set(time).toMillis();
}

/** The latest moment up to `now` at which the clock showed this time. */
export function lastTimeOfDay(time: TimeOfDay, now: number, zone: string): number {
  const today = onDay(0, time, now, zone);
  return today <= now ? today : onDay(-1, time, now, zone);
}

export function nextTimeOfDay(time: TimeOfDay, now: number, zone: string): number {
  const today = onDay(0, time, now, zone);
  return today > now ? today : onDay(1, time, now, zone);
}

/** When the hours next begin, or undefined while they last. They may run past midnight. */
export function closedUntil(hours: Hours | undefined, now: number, zone: string): number | undefined {
  if (!hours || lastTimeOfDay(hours.from, now, zone) >= lastTimeOfDay(hours.to, now, zone)) return undefined;
  return nextTimeOfDay(hours.from, now, zone);
}
