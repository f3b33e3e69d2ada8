import { hashOf } from "../../../system/hash.js";
import { is, type TypeOf } from "../../../system/shape.js";
import type { FeedEntry } from "./entries.js";

// Entries that have left the feed are remembered too, since they come back.
const MOST_DEPARTED = 3000;

/** Short hashes of an entry's parts. What it lacks is empty. */
export const marksShape = is.object({ id: is.string, link: is.string, title: is.string, date: is.string });
type Marks = TypeOf<typeof marksShape>;

function marksOf({ id, link, title, date, summary }: FeedEntry): Marks {
  const mark = (text: string): string => text && hashOf(text).slice(0, 10);
  const page = link.replace(/^https?:|[?&](utm_\w+|fbclid|gclid)=[^&#]*/gi, "");
  return { id: mark(id), link: mark(page), title: mark(link ? title || summary : title + summary), date: mark(date) };
}

/**
 * Pairs each entry with one that was seen, by the best evidence first, and gives those that are left. One that was
 * seen stands for only one entry, so a second "Service is down" with the same link is still new.
 */
export function findNewEntries(entries: FeedEntry[], seen: Marks[]): { fresh: FeedEntry[]; seen: Marks[] } {
  const distinct = new Map(entries.map((entry) => [JSON.stringify(marksOf(entry)), entry]));
  const unpaired = new Map(Array.from(distinct.values(), (entry) => [marksOf(entry), entry]));
  const current = [...unpaired.keys()];
  const departed = new Set(seen);
  const pairBy = (parts: (keyof Marks)[], applies: (marks: Marks) => unknown = () => true): void => {
    const keyOf = (marks: Marks): string => parts.map((part) => marks[part]).join();
    const candidates = new Map<string, Marks[]>();
    for (const marks of departed) candidates.set(keyOf(marks), [...(candidates.get(keyOf(marks)) ?? []), marks]);
    // From the end, where a feed has its oldest.
    for (const marks of [...unpaired.keys()].reverse().filter(applies)) {
      const match = candidates.get(keyOf(marks))?.shift();
      if (!match) continue;
      departed.delete(match);
      unpaired.delete(marks);
    }
  };
  const isOnlyOne = (part: keyof Marks, marks: Marks): boolean =>
    marks[part] !== "" && current.every((other) => other === marks || other[part] !== marks[part]);

  pairBy(["id", "link", "title", "date"]);
  pairBy(["id", "title"], ({ id }) => id);
  pairBy(["id"], (marks) => isOnlyOne("id", marks));
  const hasLastingIds = current.some((marks) => marks.id && !unpaired.has(marks));
  const lacksId = ({ id }: Marks): boolean => !id || !hasLastingIds;
  pairBy(["link", "title", "date"], (marks) => marks.date || lacksId(marks));
  pairBy(["title", "date"], (marks) => lacksId(marks) && marks.title && marks.date);
  // A feed of one entry, such as today's forecast, keeps its link for what is new.
  if (current.length > 1) {
    pairBy(["link", "title"], (marks) => lacksId(marks) && isOnlyOne("title", marks));
    pairBy(["link", "date"], (marks) => lacksId(marks) && isOnlyOne("link", marks));
  }
  return { fresh: [...unpaired.values()], seen: [...current, ...[...departed].slice(0, MOST_DEPARTED)] };
}
