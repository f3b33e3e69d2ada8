import type { Item } from "../queue/format/item.js";
import { isOpen } from "../queue/format/item.js";
import { itemsAndRoutines } from "../queue/format/parse.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { parseSchedule, slotsAfter } from "../system/time/schedule.js";
import { inZone } from "../system/time/zone.js";

export interface Coming {
  id: string | null;
  title: string;
  /** The time of day, in the workspace's zone. */
  time: string;
  /** For a routine, how often it runs in the rest of the day. */
  runs: number;
}

/** The routines, reminders and dated items of the rest of today, in order. */
export function comingToday(
  { queue, settings: { timezone } }: Snapshot,
  now: number,
  nextOf: (routine: Item) => number,
): Coming[] {
  const end = inZone(now, timezone).endOf("day").toMillis();
  const timed = itemsAndRoutines(queue).flatMap((item) => {
    if (!isOpen(item) || item.problems.length > 0 || (item.every && item.status)) return [];
    const first = item.every ? nextOf(item) : (item.at ?? 0);
    if (first < now || first > end) return [];
    let runs = 1;
    for (const slot of item.every ? slotsAfter(parseSchedule(item.every), first, timezone) : []) {
      if (slot > end) break;
      runs++;
    }
    return { first, id: item.id, title: item.title, time: inZone(first, timezone).toFormat("HH:mm"), runs };
  });
  return timed.sort((a, b) => a.first - b.first).map(({ first, ...coming }) => coming);
}
