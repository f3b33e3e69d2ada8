import { HeartbeatError } from "../../system/error.js";
import { clip } from "../../system/text/text.js";
import { readDiff } from "../../workspace/git/changes.js";
import { type Git, gitOf, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { baseOf, type Merge, mergesOf } from "../../workspace/git/merges.js";
import type { Entry } from "../../workspace/journal/events.js";
import { ofType, readMentions } from "../../workspace/journal/journal.js";
import { keptFilesOf, keptFolder, removalTime } from "../../workspace/state/kept-files.js";
import { branchOf } from "../../workspace/terms.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { closedAs, type StampedItem } from "../format/item.js";
import { itemsAndRoutines, placeProblem, type Queue } from "../format/parse.js";
import { nextCommand } from "../progress/needs-owner.js";
import { fullResult, planFile, readText, reviewHash } from "../progress/results.js";
import type { NextStep } from "../readiness/next-steps.js";
import { routineNamed } from "../readiness/routines.js";
import { itemFinder } from "../store/archive.js";
import { readSnapshot, type Snapshot } from "../store/snapshot.js";
import { readShownSteps } from "./fleet.js";
import type { ItemDetail, ItemView } from "./views.js";

export function isoTime(time: number | null | undefined): string | null {
  return time && Number.isFinite(time) ? new Date(time).toISOString() : null;
}

export function viewOf({ item, status, note, until, defect }: NextStep): ItemView {
  const { id, title, layout, section, ticked, problems, status: stated, step, ...fields } = item;
  const move = (defect ? undefined : nextCommand(item, status)) ?? null;
  return {
    id,
    title,
    status,
    note: note ?? null,
    until: isoTime(until),
    move,
    ...fields,
    at: isoTime(item.at),
    line: layout.start + 1,
  };
}

export function listItems(workspace: Workspace, snapshot: Snapshot = readSnapshot(workspace)): ItemView[] {
  return readShownSteps(workspace, snapshot).map(viewOf);
}

export function needsOwner({ status }: ItemView): boolean {
  return status === "review" || status === "blocked" || status === "failed";
}

export function problemsOf(queue: Queue): string[] {
  const problems = itemsAndRoutines(queue)
    .filter((item) => !closedAs(item))
    .flatMap((item) => item.problems);
  return problems.map((problem) => `${placeProblem(problem)} The item is skipped until this is fixed.`);
}

export function noSuchItem(id: string): HeartbeatError {
  return new HeartbeatError("usage", `There is no item "${id}".`, '"heartbeat list" shows the ids.');
}

/** What a finished item merged, or else what its branch holds that the owner's has not. */
async function finishedDiff(git: Git, id: string, merges: Merge[]): Promise<string> {
  if (merges.length === 0) return readDiff(git, branchOf(id));
  const diffs = merges.map(async (merge) => {
    const base = await baseOf(git, id, merge);
    return base ? readDiff(git, merge.commit, base) : `Not shown: the merge of ${merge.commit.slice(0, 7)}`;
  });
  return (await Promise.all(diffs)).join("\n");
}

async function diffOf(workspace: Workspace, item: StampedItem, mentions: Entry[]): Promise<string | null> {
  const commit = item.step?.commit;
  const isDone = closedAs(item) === "done";
  if (!commit && !isDone) return null;
  const read = async (): Promise<string> => {
    const { root } = await repositoryOf(workspace, resolvePath(workspace, item.repo ?? "."));
    const git = gitOf(workspace, { dir: root });
    return commit && !isDone ? readDiff(git, commit) : finishedDiff(git, item.id, mergesOf(mentions, item.id));
  };
  const diff = await unlessFailed(read());
  return diff ? clip(workspace.mask(diff), 200_000) : null;
}

export async function showItem(workspace: Workspace, id: string): Promise<ItemDetail> {
  return detailOf(workspace, id, readMentions(workspace, id));
}

/** `showItem` for a caller that has read the journal's mentions of the item. */
export async function detailOf(workspace: Workspace, id: string, mentions: Entry[]): Promise<ItemDetail> {
  const snapshot = readSnapshot(workspace);
  const item = routineNamed(snapshot.queue, id) ?? itemFinder(workspace, snapshot.queue)(id);
  if (!item) throw noSuchItem(id);
  const next = readShownSteps(workspace, snapshot).find((each) => each.item === item) ?? {
    item,
    status: closedAs(item) ?? "waiting",
  };
  const runs = ofType(mentions, "finished").filter((run) => run.item === id);
  return {
    ...viewOf(next),
    id,
    fullResult: fullResult(workspace, item),
    plan: (item.step?.plan && readText(workspace, planFile(id))) || null,
    mark: reviewHash(workspace, item),
    diff: await diffOf(workspace, { ...item, id }, mentions),
    transcripts: runs.flatMap(({ transcript }) => transcript ?? []),
    kept: keptFilesOf(workspace, id).map((kept) => ({
      folder: resolvePath(workspace, keptFolder(kept.name)),
      paths: kept.paths.map((path) => workspace.mask(path)),
      count: kept.count,
      removedAt: isoTime(removalTime(kept)),
    })),
  };
}
