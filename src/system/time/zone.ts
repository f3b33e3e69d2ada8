import { DateTime, IANAZone } from "luxon";
import { DAY, MINUTE } from "./duration.js";

const DAY_FORMAT = "yyyy-MM-dd";

export function inZone(time: number, zone: string): DateTime {
  return DateTime.fromMillis(time, { zone, locale: "en-US" });
}

export function formatDay(time: number, zone: string): string {
  return inZone(time, zone).toFormat(DAY_FORMAT);
}

/** `formatDay` for many times in order. It looks the zone up only when the day has changed. */
export function dayFormatter(zone: string): (time: number) => string {
  let known = { day: "", from: 0, to: -1 };
  return (time) => {
    if (time < known.from || time > known.to) {
      const local = inZone(time, zone);
      const day = local.toFormat(DAY_FORMAT);
      const end = time + DAY - 1 - ((time + local.offset * MINUTE) % DAY);
      // If the clocks go forward before then, that is already the next day.
      known = { day, from: time, to: formatDay(end, zone) === day ? end : time };
    }
    return known.day;
  };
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

// CST, IST and BST are left out: each is the name of several zones.
const SHORT_NAMES: [RegExp, string][] = [
  [/^(utc|gmt|z|zulu)$/, "UTC"],
  [/^(e[sd]?t|eastern)$/, "America/New_York"],
  [/^(cd?t|central)$/, "America/Chicago"],
  [/^(md?t|mountain)$/, "America/Denver"],
  [/^(p[sd]?t|pacific)$/, "America/Los_Angeles"],
  [/^ces?t$/, "Europe/Berlin"],
  [/^uk$/, "Europe/London"],
  [/^jst$/, "Asia/Tokyo"],
  [/^kst$/, "Asia/Seoul"],
  [/^sgt$/, "Asia/Singapore"],
];

/** The zone that a person means by `utc+2`, `ET`, `europe/berlin` or `Tokyo time`. */
export function zoneNamed(typed: string): string | undefined {
  const name = typed.toLowerCase().replace(/ time$/, "");
  const short = SHORT_NAMES.find(([names]) => names.test(name));
  if (short) return short[1];
  const [, sign, hours] = /^(?:utc|gmt) ?([+-])(\d\d?)(?::?00)?$/.exec(name) ?? [];
  // The signs of the Etc zones are the other way round.
  const id = sign ? `Etc/GMT${sign === "+" ? "-" : "+"}${Number(hours)}` : name;
  if (id.includes("/"))
    return IANAZone.isValidZone(id)
      ? new Intl.DateTimeFormat("en", { timeZone: id }).resolvedOptions().timeZone
      : undefined;
  const city = `/${name.replaceAll(" ", "_")}`;
  return / time$/i.test(typed)
    ? Intl.supportedValuesOf("timeZone").find((zone) => zone.toLowerCase().endsWith(city))
    : undefined;
}
