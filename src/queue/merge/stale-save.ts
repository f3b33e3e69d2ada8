import type { Edit } from "../format/edit.js";
import { closedAs, type Fields, fingerprint, type Item, isOpen, isStamped, type StampedItem } from "../format/item.js";
import { readLogLine } from "../format/log-line.js";
import type { Queue } from "../format/parse.js";

export interface Repair {
  item: StampedItem;
  edit: Edit;
}

const VANISHED = "It vanished when an older copy of the file was saved, and was put back. Should it run?";

function progressOf({ id, status, step, attempts, cost, result }: Item): Partial<Fields> {
  return { id, status, step, attempts, cost, result };
}

/** Gives each of these items out once: to the one that asks for the same, or else has the same title. */
function twinFinder(unstamped: Item[]): (item: Item) => Item | undefined {
  const keysOf = (item: Item): string[] => [fingerprint(item), `title ${item.title}`];
  const waiting = new Map<string, Item[]>();
  for (const item of unstamped.toReversed())
    for (const key of keysOf(item)) if (!waiting.get(key)?.push(item)) waiting.set(key, [item]);
  const free = new Set(unstamped);
  return (item) => {
    for (const twins of keysOf(item).map((key) => waiting.get(key) ?? []))
      for (let twin = twins.pop(); twin; twin = twins.pop()) if (free.delete(twin)) return twin;
    return undefined;
  };
}

/**
 * What to put back after an editor saved an old copy over heartbeat's changes. Each change leaves a line in
 * Log, which a deliberate edit of an item keeps and an old copy lacks. That is how the two are told apart.
 */
export function repairsAfterSave(seen: Queue, saved: Queue, isArchived: (id: string) => boolean): Repair[] {
  // A copy with a line that we have not seen is a newer one, as after a pull. It may have been pruned since.
  const known = new Set(seen.log.map(({ text }) => text));
  if (saved.log.some(({ text }) => !known.has(text) && readLogLine(text))) return [];
  const kept = new Set(saved.log.map(({ text }) => text));
  const lost = new Map<string, Set<string>>();
  for (const { text } of seen.log.filter((entry) => !kept.has(entry.text))) {
    const { verb = "", id = "" } = readLogLine(text) ?? {};
    lost.set(id, (lost.get(id) ?? new Set<string>()).add(verb));
  }
  const takeTwin = twinFinder(saved.items.filter((item) => !isStamped(item)));

  return seen.items.filter(isStamped).flatMap((item): Repair[] => {
    const verbs = lost.get(item.id);
    if (!verbs || (!saved.byId.has(item.id) && isArchived(item.id))) return [];
    const current = saved.byId.get(item.id) ?? (verbs.has("Queued") ? undefined : takeTwin(item));
    if (!current) {
      if (!verbs.has("Queued") || !isOpen(item) || item.status?.name === "running") return [];
      // The owner may also have deleted it along with its Log line, so it comes back as a question.
      return [{ item, edit: { op: "add", item: { ...item, status: { name: "blocked" }, result: VANISHED } } }];
    }
    if (closedAs(current) || current.attempts > item.attempts || current.section !== "queue") return [];
    const fields = { ...progressOf(item), after: [...new Set([...current.after, ...item.after])] };
    const unchanged = JSON.stringify(progressOf(current)) === JSON.stringify(progressOf(item));
    return unchanged ? [] : [{ item, edit: { op: "set", item: current, fields } }];
  });
}
