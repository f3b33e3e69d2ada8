import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { applyEdits, type Edit } from "../queue/edit.js";
import { QUEUE_FILE } from "../queue/parse.js";
import { encodeText } from "../system/encoding.js";
import { HeartbeatError } from "../system/error.js";
import { writeAtomically } from "../system/files.js";
import { formatLocal } from "../time/zone.js";
import { commitOwed, commitOwnersEdits, readOwed, writeOwed } from "./commits.js";
import { type Event, headline } from "./events.js";
import { refuseUnfinished } from "./git.js";
import { record } from "./journal.js";
import { isAsLastSeen, rememberAsSeen, repairsOf } from "./last-seen.js";
import { withRepository } from "./repository-lock.js";
import { queueFiles, queuePath, readSnapshot, refuseLarge, rememberSnapshot, type Snapshot } from "./snapshot.js";
import { swapFile } from "./swap-file.js";
import type { Workspace } from "./workspace.js";

export interface Change {
  edits: Edit[];
  /** They go to the journal. Those about an item also become Log lines and the commit's message. */
  events: Event[];
  subject?: string;
  /** Files that belong to the same commit, by their path in the workspace. Null removes one. */
  files?: Record<string, string | null>;
  /** Further paths to commit as they are. */
  paths?: string[];
}

export function noChange(): Change {
  return { edits: [], events: [] };
}

function isEmpty({ edits, files = {} }: Change): boolean {
  return edits.length === 0 && Object.keys(files).length === 0;
}

/** Many editors empty a file before they fill it, so one that has only just changed is given a moment. */
export async function readSettled(workspace: Workspace): Promise<Snapshot> {
  for (let round = 0; round < 20; round++) {
    const age = Date.now() - (statSync(queuePath(workspace), { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (Math.abs(age) > 25 || isAsLastSeen(workspace)) break;
    await sleep(25);
  }
  return readSnapshot(workspace);
}

/** Says whether the file was still as read. */
async function write(workspace: Workspace, before: Snapshot, change: Change): Promise<boolean> {
  const { events, files = {}, paths = [] } = change;
  // A dispatch changes nothing in the file; the start that follows it does.
  const changes = events.filter((event) => event.type !== "operation" || event.op !== "dispatch");
  const headlines = changes.flatMap(
    (event) => ("title" in event && headline({ ...event, title: workspace.mask(event.title) })) || [],
  );
  const time = formatLocal(workspace.now(), before.settings.timezone);
  const logged = headlines.map((text): Edit => ({ op: "log", text: `${time} ${text}` }));
  const queue = applyEdits(before.queue, [...change.edits, ...logged]);
  const bytes = encodeText(queue.lines.join(""), before.form);
  refuseLarge(bytes.length);

  await commitOwnersEdits(workspace);
  const earlier = readOwed(workspace);
  writeOwed(workspace, earlier, {
    subjects: change.subject ? [change.subject] : headlines,
    items: events.flatMap((event) => ("title" in event ? event.item : [])),
    paths: [...queueFiles(workspace), ...Object.keys(files), ...paths],
  });
  // These go first: an item may point to its result or be archived only once the other file is there.
  for (const [path, content] of Object.entries(files)) {
    if (content === null) rmSync(join(workspace.dir, path), { force: true });
    else writeAtomically(join(workspace.dir, path), content);
  }
  if (!swapFile(queuePath(workspace), before.bytes, bytes)) {
    writeOwed(workspace, earlier);
    return false;
  }
  record(workspace, ...events);
  rememberAsSeen(workspace, rememberSnapshot(workspace, { ...before, bytes, queue }));
  await commitOwed(workspace);
  return true;
}

/** `changeQueue` for a caller that already holds the repository's lock. */
export async function changeLockedQueue<T extends Change>(
  workspace: Workspace,
  plan: (snapshot: Snapshot) => T,
): Promise<T> {
  await refuseUnfinished(workspace);
  for (let round = 0; round < 50; round++) {
    const snapshot = await readSettled(workspace);
    const repairs = repairsOf(workspace, snapshot);
    if (!isEmpty(repairs)) {
      await write(workspace, snapshot, repairs);
      continue;
    }
    const change = plan(snapshot);
    if (isEmpty(change)) {
      record(workspace, ...change.events);
      await commitOwed(workspace);
      return change;
    }
    if (await write(workspace, snapshot, change)) return change;
  }
  throw new HeartbeatError("busy", `${QUEUE_FILE} keeps changing.`, "Stop whatever rewrites it, and try again.");
}

/**
 * The one way to change HEARTBEAT.md: lock, read, plan, replace if still as read, commit. `plan` is asked again
 * if the owner saved meanwhile, so it must only decide.
 */
export function changeQueue<T extends Change>(workspace: Workspace, plan: (snapshot: Snapshot) => T): Promise<T> {
  return withRepository(workspace, () => changeLockedQueue(workspace, plan));
}
