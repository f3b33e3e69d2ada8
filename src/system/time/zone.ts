import { DateTime } from "luxon";

export function inZone(time: number, zone: string): DateTime {
  return DateTime.fromMillis(time, { zone, locale: "en-US" });
}

export function formatDay(time: number, zone: string): string {
  return inZone(time, zone).toFormat("yyyy-MM-dd");
}

/** Wall-clock time for a person to read. */
export function formatLocal(time: number, zone: string): string {
  return inZone(time, zone).toFormat("yyyy-MM-dd HH:mm");
}

/** Wall-clock time with its offset, for a file that is read back. */
export function formatExact(time: number, zone: string): string {
  const local = inZone(time, zone);
  return local.toFormat(local.second === 0 ? "yyyy-MM-dd HH:mm ZZ" : "yyyy-MM-dd HH:mm:ss ZZ");
}
