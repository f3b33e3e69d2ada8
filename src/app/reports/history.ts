import { realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { closedAs } from "../../queue/format/item.js";
import { wholeArchive } from "../../queue/store/archive.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { viewOf } from "../../queue/views/items.js";
import type { ItemView } from "../../queue/views/views.js";
import { refuse } from "../../system/error.js";
import { readBytes, unlessMissing } from "../../system/files/files.js";
import { printable } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { keptFilesOf, keptFolder } from "../../workspace/state/kept-files.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";

/** How many finished items the overview has. */
export const LATEST = 10;
const PAGE = 25;
const MOST_BYTES = 500_000;

export function recentDigests(workspace: Workspace): { at: string; text: string }[] {
  return readJournal(workspace, { since: workspace.now() - 30 * DAY, types: ["digest"] })
    .map(({ at, text }) => ({ at: new Date(at).toISOString(), text }))
    .reverse();
}

/** The finished items that the overview leaves out, newest first. */
export function olderItems(workspace: Workspace, page: number): { items: ItemView[]; more: boolean } {
  const { queue } = readSnapshot(workspace);
  const all = [...queue.items.filter(closedAs).reverse().slice(LATEST), ...wholeArchive(workspace, queue.zone)];
  return {
    items: all.slice(page * PAGE, (page + 1) * PAGE).map((item) => viewOf({ item, status: closedAs(item) ?? "done" })),
    more: all.length > (page + 1) * PAGE,
  };
}

/** Only a file that the item's own record names, and never through a link. */
export function keptText(workspace: Workspace, id: string, name: string, path: string): string {
  const isListed = keptFilesOf(workspace, id).some((kept) => kept.name === name && kept.paths.includes(path));
  if (!isListed) refuse("usage", `${id} has no such file.`, `"heartbeat show ${id}" lists its files.`);
  const folder = realpathSync(resolvePath(workspace, keptFolder(name)));
  const file = join(folder, path);
  const remedy = `Open it on the host, in ${keptFolder(name)}.`;
  if (/(^|\/)\.env|\.env$/i.test(path)) refuse("usage", "This file may hold secrets.", remedy);
  const isInside = file.startsWith(`${folder}/`) && unlessMissing(() => realpathSync(file)) === file;
  if (!isInside || !statSync(file).isFile()) refuse("usage", "This is not a plain file.", remedy);
  const bytes = statSync(file).size > MOST_BYTES ? undefined : readBytes(file);
  if (!bytes || bytes.includes(0)) refuse("usage", "This file is too large to show, or is not text.", remedy);
  return workspace.mask(printable(bytes.toString()));
}
