import ICAL from "ical.js";
import { RRule } from "rrule";
import { DAY, HOUR, MINUTE, SECOND } from "../../../system/time/duration.js";

// A rule repeats on the wall clock. A "wall" time is what that clock shows, counted in milliseconds as if it were UTC.

/** A date or a time as the calendar wrote it. */
export interface Stamp {
  wall: number;
  isDate: boolean;
  /** None for a date or a floating time. */
  zone: string | undefined;
}

const PERIODS: Record<string, number> = {
  SECONDLY: SECOND,
  MINUTELY: MINUTE,
  HOURLY: HOUR,
  DAILY: DAY,
  WEEKLY: 7 * DAY,
};

function parseStamp(value: unknown, zone?: string): Stamp {
  const [, day, minute, second = ":00", utc] =
    /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d)(:\d\d)?:?(Z)?)?/.exec(String(value)) ?? [];
  const wall = Date.parse(`${day}T${minute ?? "00:00"}${second === ":60" ? ":59" : second}Z`);
  if (Number.isNaN(wall)) throw new Error("it has a date that is missing or not valid");
  return { wall, isDate: !minute, zone: minute && (utc ? "UTC" : zone) };
}

/** Every value of the properties with this name. A period counts as its start. */
export function stampsOf(component: ICAL.Component, name: string): Stamp[] {
  return component.getAllProperties(name).flatMap((property) => {
    const [, { tzid }, , ...values] = property.toJSON();
    return values.map((value: unknown) => parseStamp(Array.isArray(value) ? value[0] : value, tzid));
  });
}

/**
 * The wall times from `from` to `to` that a component's rules give. rrule expands them, since ical.js turns a yearly
 * 29 February into 1 March and gets BYWEEKNO wrong.
 */
export function expandRules(
  rules: ICAL.Property[],
  start: number,
  [from, to]: [number, number],
  instantOf: (wall: number) => number,
): number[] {
  return rules.flatMap((property) => {
    const { until, ...rule } = property.toJSON()[3];
    const last = until ? parseStamp(until) : undefined;
    if (start > to || (last && last.wall < from - 2 * DAY)) return [];
    if (!rule.freq) throw new Error("its rule has no FREQ");
    // With no count to keep, the years before `from` need not be walked through.
    const period = rule.count ? 0 : (PERIODS[rule.freq] ?? 0) * (rule.interval ?? 1);
    const skipped = period && Math.max(0, Math.floor((from - start) / period) - 1) * period;
    const options = RRule.parseString(ICAL.Recur.fromData(rule).toString());
    const walls = new RRule({ ...options, dtstart: new Date(start + skipped) }, true).between(
      new Date(from),
      new Date(to),
      true,
    );
    return walls.map(Number).filter((wall) => {
      if (!last) return true;
      return last.isDate ? wall < last.wall + DAY : (last.zone ? instantOf(wall) : wall) <= last.wall;
    });
  });
}
