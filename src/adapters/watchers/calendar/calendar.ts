import { inPlace } from "../../../system/error.js";
import { hashOf } from "../../../system/hash.js";
import { is } from "../../../system/shape.js";
import { oneLine } from "../../../system/text/text.js";
import { DAY, formatRelative, HOUR, MINUTE, parseDuration } from "../../../system/time/duration.js";
import { inZone } from "../../../system/time/zone.js";
import { readDocument } from "../read-document.js";
import { openStateFile } from "../state-file.js";
import { type Occurrence, readOccurrences } from "./occurrences.js";

const MOST_LOOK_BACK = 7 * DAY;
// An event with no end is worth telling of for so long after its start.
const LEAST_LENGTH = 15 * MINUTE;

const memoryShape = is.object({ ranAt: is.number, reported: is.record(is.number), unreadable: is.list(is.string) });

function describe({ title, location, start, isAllDay, unknownZone }: Occurrence, zone: string, now: number): string {
  const local = inZone(start, zone);
  const day = local.toFormat("ccc yyyy-MM-dd");
  const when = isAllDay
    ? `is on ${day}, all day`
    : `${start < now ? "started" : "starts"} ${formatRelative(start, now)}, on ${day} at ${local.toFormat("HH:mm")} (${zone})`;
  const doubt = unknownZone ? `. Its time zone "${oneLine(unknownZone)}" is unknown, so yours is assumed` : "";
  return `${title || "An event with no title"} ${when}${location && `. Place: ${location}`}${doubt}`;
}

/** Some calendars make up new UIDs at each download, so an occurrence is also known by its words. */
function keysOf({ uid, title, location, start }: Occurrence): string[] {
  return [hashOf(title, location, start), ...(uid ? [hashOf(uid, start)] : [])];
}

/** One line, once, for each occurrence that starts soon. `zone` is the workspace's. */
export async function watchCalendar(args: string[], state: string, zone: string, now = Date.now()): Promise<string[]> {
  const [source = "", within = ""] = args;
  const lookAhead = inPlace("within:", "settings", () => parseDuration(within));
  const document = await readDocument(source, { state, now, grace: 3 * HOUR, accept: "text/calendar" });
  const { known, save } = openStateFile(state, "reported", hashOf(source), memoryShape);
  // What began between two runs is told late rather than never, unless it is over.
  const from = Math.max(Math.min(known?.ranAt ?? now, now), now - MOST_LOOK_BACK);
  const { occurrences, unreadable } = readOccurrences(document, zone, [from, now + lookAhead]);

  const reported = Object.fromEntries(Object.entries(known?.reported ?? {}).filter(([, start]) => start > from - DAY));
  const fresh = occurrences.filter(
    (each) => Math.max(each.end, each.start + LEAST_LENGTH) > now && !keysOf(each).some((key) => key in reported),
  );
  for (const each of occurrences) for (const key of keysOf(each)) reported[key] = each.start;
  save({ ranAt: now, reported, unreadable });
  const lines = [
    ...fresh.map((each) => `${keysOf(each)[0]?.slice(0, 8)}\t${describe(each, zone, now)}`),
    ...unreadable
      .filter((text) => !known?.unreadable.includes(text))
      .map((text) => `${hashOf(text).slice(0, 8)}\t${text}`),
  ];
  return [...new Set(lines)];
}
