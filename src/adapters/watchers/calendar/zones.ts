import type ICAL from "ical.js";
import { IANAZone } from "luxon";
import { WINDOWS_TO_IANA_MAP } from "windows-iana";
import { DAY, MINUTE, SECOND } from "../../../system/time/duration.js";
import { expandRules, stampsOf } from "./recurrence.js";

/** How far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
type OffsetAt = (instant: number) => number;

export interface Zones {
  isKnown(name: string): boolean;
  /** With no name, or an unknown one, the workspace's zone applies. */
  instantOf(wall: number, name: string | undefined): number;
  wallOf(instant: number, name: string | undefined): number;
}

function ianaZone(name: string | undefined): OffsetAt | undefined {
  const zone = name ? IANAZone.create(name) : undefined;
  return zone?.isValid ? (instant) => zone.offset(instant) * MINUTE : undefined;
}

function definedZone(definition: ICAL.Component | undefined, until: number): OffsetAt | undefined {
  const changes = (definition?.getAllSubcomponents() ?? []).flatMap((observance) => {
    const [before = 0, after = 0] = ["tzoffsetfrom", "tzoffsetto"].map(
      (name) => (observance.getFirstPropertyValue(name) as ICAL.UtcOffset).toSeconds() * SECOND,
    );
    const start = stampsOf(observance, "dtstart")[0]?.wall ?? 0;
    const repeats = expandRules(observance.getAllProperties("rrule"), start, [start, until], (wall) => wall - before);
    const walls = [start, ...repeats, ...stampsOf(observance, "rdate").map(({ wall }) => wall)];
    return walls.map((wall) => ({ at: wall - before, before, after }));
  });
  const first = changes.sort((a, b) => b.at - a.at).at(-1);
  return first && ((instant) => changes.find(({ at }) => at <= instant)?.after ?? first.before);
}

/** The zones of a calendar, good up to the instant `until`. */
export function zonesOf(definitions: ICAL.Component[], home: string, until: number): Zones {
  const found = new Map<string, OffsetAt | undefined>();
  const find = (name: string): OffsetAt | undefined => {
    const definition = definitions.find((each) => each.getFirstPropertyValue("tzid") === name);
    const windows = WINDOWS_TO_IANA_MAP.find(
      ({ windowsName, territory }) => territory === "001" && windowsName.toLowerCase() === name.toLowerCase(),
    );
    // A calendar's copy of a zone such as Europe/Paris may be old or cut short. A short name such as IST has many meanings.
    return (
      (name.includes("/") || name === "UTC" ? ianaZone(name) : undefined) ??
      definedZone(definition, until + 366 * DAY) ??
      ianaZone(windows?.iana[0]) ??
      // Some programs put a path of their own in front.
      name
        .split("/")
        .map((_, index, parts) => ianaZone(parts.slice(index).join("/")))
        .find(Boolean)
    );
  };
  const named = (name: string): OffsetAt | undefined => {
    if (!found.has(name)) found.set(name, find(name));
    return found.get(name);
  };
  const offsetIn = (name: string | undefined): OffsetAt =>
    (name ? named(name) : undefined) ?? ianaZone(home) ?? (() => 0);
  return {
    isKnown: (name) => named(name) !== undefined,
    wallOf: (instant, name) => instant + offsetIn(name)(instant),
    // By RFC 5545, a time that the clocks skip or show twice is read with the offset from before the change.
    instantOf(wall, name) {
      const offsetAt = offsetIn(name);
      const [before, after] = [offsetAt(wall - DAY), offsetAt(wall + DAY)];
      return wall - ([before, after].find((offset) => offsetAt(wall - offset) === offset) ?? before);
    },
  };
}
