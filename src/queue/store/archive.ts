import { join } from "node:path";
import { listFolder, readBytes } from "../../system/files/files.js";
import { decodeText } from "../../system/text/encoding.js";
import type { Workspace } from "../../workspace/workspace.js";
import { unescapeText } from "../format/escape.js";
import { type Item, idMaker, type StampedItem } from "../format/item.js";
import { parseQueue, type Queue } from "../format/parse.js";

// archive/YYYY-MM.md has the form of HEARTBEAT.md, with only Done and Log.

function* archivedTexts(workspace: Workspace): Generator<[name: string, text: string]> {
  for (const file of listFolder(join(workspace.dir, "archive")).reverse()) {
    const name = `archive/${file}`;
    const bytes = /^\d{4}-\d\d\.md$/.test(file) ? readBytes(join(workspace.dir, name)) : undefined;
    if (bytes) yield [name, decodeText(bytes, name).text];
  }
}

let latest: { text: string; queue: Queue } | undefined;

/** One command often asks for the same item through several finders. */
function parseMonth(text: string, zone: string, name: string): Queue {
  if (latest?.text !== text || latest.queue.zone !== zone) latest = { text, queue: parseQueue(text, zone, name) };
  return latest.queue;
}

/** Searching a month so often takes about as long as parsing it. */
const MOST_SEARCHES = 100;

/** Finds items by id in the file, and else in the archive. For a few ids, only the months that name them are parsed. */
export function itemFinder(workspace: Workspace, queue: Queue): (id: string) => StampedItem | undefined {
  let months: { name: string; text: string; searches: number; byId?: Queue["byId"] }[] | undefined;
  return (id) => {
    if (queue.byId.has(id)) return queue.byId.get(id);
    months ??= Array.from(archivedTexts(workspace), ([name, text]) => ({ name, text, searches: 0 }));
    for (const month of months) {
      if (!month.byId && month.searches++ < MOST_SEARCHES && !month.text.includes(id)) continue;
      month.byId ??= parseMonth(month.text, queue.zone, month.name).byId;
      if (month.byId.has(id)) return month.byId.get(id);
    }
    return undefined;
  };
}

export function newIdMaker(workspace: Workspace, queue: Queue): (seed?: string) => string {
  const find = itemFinder(workspace, queue);
  return idMaker((id) => find(id) !== undefined);
}

/** The items of the months that mention one of these sources. */
export function archivedItems(workspace: Workspace, zone: string, sources: string[]): Item[] {
  const months = sources.length > 0 ? Array.from(archivedTexts(workspace)) : [];
  return months
    .filter(([, text]) => {
      const plain = unescapeText(text);
      return sources.some((source) => plain.includes(source));
    })
    .flatMap(([name, text]) => parseQueue(text, zone, name).items);
}

/** Newest first. */
export function wholeArchive(workspace: Workspace, zone: string): Item[] {
  return Array.from(archivedTexts(workspace)).flatMap(([name, text]) =>
    parseQueue(text, zone, name).items.toReversed(),
  );
}
