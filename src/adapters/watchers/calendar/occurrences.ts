import ICAL from "ical.js";
import { explain, refuse } from "../../../system/error.js";
import { oneLine } from "../../../system/text/text.js";
import { DAY, SECOND } from "../../../system/time/duration.js";
import { textOf, type WatchedDocument } from "../read-document.js";
import { expandRules, type Stamp, stampsOf } from "./recurrence.js";
import { type Zones, zonesOf } from "./zones.js";

export interface Occurrence {
  uid: string;
  title: string;
  location: string;
  start: number;
  end: number;
  isAllDay: boolean;
  unknownZone: string | undefined;
}

type Span = [from: number, to: number];

const textIn = (event: ICAL.Component, name: string): string =>
  oneLine(String(event.getFirstPropertyValue(name) ?? ""));
const isCancelled = (event: ICAL.Component): boolean => textIn(event, "status").toUpperCase() === "CANCELLED";

/** A rule may be in lower case, and Exchange puts spaces in its lists. ical.js takes neither. */
function withTidyRules(block: string): string {
  return block.replace(/^(RRULE|EXRULE):.*/gim, (line) => line.toUpperCase().replaceAll(" ", ""));
}

function startOf(event: ICAL.Component): Stamp {
  const [start] = [...stampsOf(event, "dtstart"), ...stampsOf(event, "recurrence-id")];
  if (!start) throw new Error("it has no start");
  return start;
}

function occurrenceOf(event: ICAL.Component, at: Stamp, zones: Zones, series = event): Occurrence {
  const [end] = stampsOf(event, "dtend");
  const duration = (event.getFirstPropertyValue("duration") as ICAL.Duration | null)?.toSeconds();
  const first = startOf(event);
  const length = end
    ? zones.instantOf(end.wall, end.zone) - zones.instantOf(first.wall, first.zone)
    : (duration ?? 0) * SECOND;
  const start = zones.instantOf(at.wall, at.zone);
  return {
    uid: textIn(event, "uid"),
    title: textIn(event, "summary") || textIn(series, "summary"),
    location: textIn(event, "location"),
    start,
    end: start + Math.max(length, at.isDate ? DAY : 0),
    isAllDay: at.isDate,
    unknownZone: at.zone && !zones.isKnown(at.zone) ? at.zone : undefined,
  };
}

/** The occurrences in or near the span of the events that share a UID: a series, and changes to single dates of it. */
function expandSeries(events: ICAL.Component[], zones: Zones, [from, to]: Span): Occurrence[] {
  // No zone is a day from UTC, so what is further off needs no zone looked up.
  const isNear = ({ wall }: Stamp): boolean => wall >= from - DAY && wall <= to + DAY;
  const revisions = events.toSorted((a, b) => Number(textIn(a, "sequence")) - Number(textIn(b, "sequence")));
  const series = revisions.findLast((event) => !event.hasProperty("recurrence-id"));
  if (series && isCancelled(series)) return [];
  const first = series && startOf(series);
  const onSeriesClock = ({ wall, zone }: Stamp): number => {
    // Some programs name a day of an all-day series by its local midnight, in UTC.
    if (first?.isDate) return (zone === "UTC" ? Math.round(wall / DAY) : Math.floor(wall / DAY)) * DAY;
    return !first || !zone || zone === first.zone ? wall : zones.wallOf(zones.instantOf(wall, zone), first.zone);
  };
  const changes = new Map(
    revisions.flatMap((event) =>
      stampsOf(event, "recurrence-id").map((id) => [onSeriesClock(id), { id, event }] as const),
    ),
  );
  const changed = [...changes.values()]
    .filter(({ event }) => !isCancelled(event) && isNear(startOf(event)))
    .map(({ event }) => occurrenceOf(event, startOf(event), zones, series));
  if (!series || !first) return changed;

  const onward = [...changes]
    .filter(([, { event }]) =>
      /^thisandfuture$/i.test(String(event.getFirstProperty("recurrence-id")?.getParameter("range"))),
    )
    .map(([wall, { event }]) => ({ wall, event, shift: onSeriesClock(startOf(event)) - wall }))
    .sort((a, b) => b.wall - a.wall);
  const reach = DAY + Math.max(0, ...onward.map(({ shift }) => Math.abs(shift)));
  const expand = (name: string): number[] =>
    expandRules(series.getAllProperties(name), first.wall, [from - reach, to + reach], (wall) =>
      first.isDate ? wall : zones.instantOf(wall, first.zone),
    );
  const added = stampsOf(series, "rdate").map((stamp) => onSeriesClock(stamp) + (stamp.isDate ? first.wall % DAY : 0));
  const removed = [...stampsOf(series, "exdate"), ...Array.from(changes.values(), ({ id }) => id)];
  const removedDays = new Set(removed.filter(({ isDate }) => isDate).map(({ wall }) => wall));
  const removedTimes = new Set([...removed.filter(({ isDate }) => !isDate).map(onSeriesClock), ...expand("exrule")]);
  const regular = [...new Set([first.wall, ...expand("rrule"), ...added])]
    .filter((wall) => !removedTimes.has(wall) && !removedDays.has(Math.floor(wall / DAY) * DAY))
    .flatMap((wall) => {
      const { event = series, shift = 0 } = onward.find((change) => change.wall < wall) ?? {};
      const at = { ...first, wall: wall + shift };
      return isCancelled(event) || !isNear(at) ? [] : occurrenceOf(event, at, zones, series);
    });
  return [...regular, ...changed];
}

/** What starts within the span, soonest first. Events are parsed one by one, so that a bad one spoils only itself. */
export function readOccurrences(
  document: WatchedDocument,
  home: string,
  span: Span,
): { occurrences: Occurrence[]; unreadable: string[] } {
  // A long line may be folded in the middle of a character.
  const unfolded = Buffer.from(document.bytes.toString("latin1").replace(/\r?\n[ \t]/g, ""), "latin1");
  const text = textOf({ ...document, bytes: unfolded });
  if (!/^\s*BEGIN:VCALENDAR/i.test(text) || !/^END:VCALENDAR/im.test(text)) {
    const problem = `${document.name} did not give a whole calendar: "${oneLine(text, 60)}".`;
    refuse("host", problem, "Give the address of its ICS file, often called the iCal link.");
  }
  const unreadable: string[] = [];
  const attempt = <T>(name: string | undefined, read: () => T[]): T[] => {
    try {
      return read();
    } catch (error) {
      unreadable.push(
        `"${oneLine(name || "An event")}" cannot be read, and is not watched: ${oneLine(explain(error))}`,
      );
      return [];
    }
  };
  const componentsOf = (kind: string): ICAL.Component[] =>
    (text.match(new RegExp(`^BEGIN:${kind}\\b.*?^END:${kind}`, "gims")) ?? []).flatMap((block) =>
      attempt(/^(?:SUMMARY|TZID)[^:]*:(.*)/im.exec(block)?.[1], () => [
        new ICAL.Component(ICAL.parse(withTidyRules(block))),
      ]),
    );
  const zones = zonesOf(componentsOf("VTIMEZONE"), home, span[1]);
  const byUid = new Map<unknown, ICAL.Component[]>();
  for (const event of /^METHOD:CANCEL/im.test(text) ? [] : componentsOf("VEVENT")) {
    const uid = event.getFirstPropertyValue("uid") || event;
    byUid.set(uid, [...(byUid.get(uid) ?? []), event]);
  }
  const occurrences = [...byUid.values()]
    .flatMap((events) => attempt(events[0] && textIn(events[0], "summary"), () => expandSeries(events, zones, span)))
    .filter(({ start }) => start >= span[0] && start <= span[1])
    .sort((a, b) => a.start - b.start);
  return { occurrences, unreadable };
}
