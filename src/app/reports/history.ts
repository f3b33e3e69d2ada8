import { existsSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { closedAs } from "../../queue/format/item.js";
import { fullResult, planFile, resultFile } from "../../queue/progress/results.js";
import { itemFinder, wholeArchive } from "../../queue/store/archive.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { isoTime, noSuchItem, viewOf } from "../../queue/views/items.js";
import type { ItemView } from "../../queue/views/views.js";
import { refuse } from "../../system/error.js";
import { readBytes, unlessMissing } from "../../system/files/files.js";
import { printable } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { gitOf, unlessFailed } from "../../workspace/git/git.js";
import type { Entry } from "../../workspace/journal/events.js";
import { ofType, readJournal } from "../../workspace/journal/journal.js";
import { keptFilesOf, keptFolder } from "../../workspace/state/kept-files.js";
import type { Workspace } from "../../workspace/workspace.js";

/** How many finished items the overview has. */
export const LATEST = 10;
const PAGE = 25;
const MOST_BYTES = 500_000;

export function recentDigests(workspace: Workspace): { at: string; text: string }[] {
  return readJournal(workspace, { since: workspace.now() - 30 * DAY, types: ["digest"] })
    .map(({ at, text }) => ({ at: new Date(at).toISOString(), text }))
    .reverse();
}

export interface OlderPage {
  items: ItemView[];
  finished: Record<string, string | null>;
  more: boolean;
}

export interface ItemFile {
  name: string;
  /** Relative to the workspace. */
  path: string;
}

/** When each of these items last finished a run, by id. */
export function finishTimes(entries: Entry[], items: ItemView[]): Record<string, string | null> {
  const ids = new Set(items.map(({ id }) => id));
  const runs = ofType(entries, "finished").filter(({ item }) => ids.has(item));
  return Object.fromEntries(runs.map(({ item, at }) => [item, isoTime(at)]));
}

/** The finished items that the overview leaves out, newest first. */
export function olderItems(workspace: Workspace, page: number): OlderPage {
  const { queue } = readSnapshot(workspace);
  const all = [...queue.items.filter(closedAs).reverse().slice(LATEST), ...wholeArchive(workspace, queue.zone)];
  const items = all
    .slice(page * PAGE, (page + 1) * PAGE)
    .map((item) => viewOf({ item, status: closedAs(item) ?? "done" }));
  return {
    items,
    finished: finishTimes(readJournal(workspace, { types: ["finished"] }), items),
    more: all.length > (page + 1) * PAGE,
  };
}

async function mergedResults(workspace: Workspace, id: string): Promise<string[]> {
  const git = gitOf(workspace, { dir: workspace.dir });
  const paths: string[] = [];
  for (const { commit } of readJournal(workspace, { types: ["commit"], containing: `Merge ${id}: ` })) {
    const names = await unlessFailed(
      git("diff", "--name-only", "--relative", "-z", `${commit}^1`, commit, "--", "results/"),
    );
    paths.push(...(names ?? "").split("\0").filter(Boolean));
  }
  return paths;
}

/** What the item merged into results/, what its result names there, and what was kept outside git. */
export async function filesOf(workspace: Workspace, id: string): Promise<ItemFile[]> {
  const item = itemFinder(workspace, readSnapshot(workspace).queue)(id);
  if (!item) throw noSuchItem(id);
  const named = fullResult(workspace, item)?.match(/\bresults\/[^\s`"'<>()[\]*,;]*[\p{L}\p{N}]/gu) ?? [];
  const results = [...new Set([...named, ...(item.repo ? [] : await mergedResults(workspace, id))])]
    .filter((path) => path !== planFile(id) && !(path === resultFile(id) && item.result?.includes(path)))
    .filter((path) => !path.split("/").includes("..") && existsSync(join(workspace.dir, path)));
  const kept = keptFilesOf(workspace, id).flatMap(({ name, paths }) =>
    paths.map((path) => ({ name: `${path} (kept outside git)`, path: `${keptFolder(name)}/${path}` })),
  );
  return [...results.map((path) => ({ name: path, path })), ...kept].filter(
    ({ path }) => workspace.mask(path) === path,
  );
}

/** Only one of the item's own files, and never through a link, which an agent could point anywhere. */
export async function fileText(workspace: Workspace, id: string, path: string): Promise<string> {
  if (!(await filesOf(workspace, id)).some((each) => each.path === path))
    refuse("usage", `${id} has no such file.`, `GET items/${id}/files lists its files.`);
  const file = join(realpathSync(workspace.dir), path);
  const remedy = `Open it on the host: ${path}`;
  if (/(^|\/)\.env|\.env$/i.test(path)) refuse("usage", "This file may hold secrets.", remedy);
  if (unlessMissing(() => realpathSync(file)) !== file || !statSync(file).isFile())
    refuse("usage", "This is not a plain file.", remedy);
  const bytes = statSync(file).size > MOST_BYTES ? undefined : readBytes(file);
  if (!bytes || bytes.includes(0)) refuse("usage", "This file is too large to show, or is not text.", remedy);
  return workspace.mask(printable(bytes.toString()));
}
