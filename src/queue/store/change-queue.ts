import { chmodSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { refuse } from "../../system/error.js";
import { writeAtomically } from "../../system/files/files.js";
import { swapFile } from "../../system/files/swap-file.js";
import { decodeText, encodeText } from "../../system/text/encoding.js";
import { formatLocal } from "../../system/time/zone.js";
import type { Notice } from "../../workspace/alerts/alerts.js";
import { commitPending, messageOf, type PendingCommit, writePendingCommit } from "../../workspace/git/commits.js";
import { isOffline, Offline } from "../../workspace/git/connection.js";
import { refuseUnfinished } from "../../workspace/git/git.js";
import { commitOwnersEdits } from "../../workspace/git/owners-edits.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { type Event, headline } from "../../workspace/journal/events.js";
import { record } from "../../workspace/journal/journal.js";
import { QUEUE_FILE, queueFiles, queuePath, readQueueBytes, refuseLarge } from "../../workspace/queue-file.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { applyEdits, type Edit } from "../format/edit.js";
import { isAsLastSeen, rememberAsSeen, repairsOf } from "./last-seen.js";
import { abandonChange, beginChange, finishChange, recoverChange } from "./pending-change.js";
import { readSnapshot, rememberSnapshot, type Snapshot, snapshotOf, usableSnapshot } from "./snapshot.js";

export interface Change {
  edits: Edit[];
  /** They go to the journal. Those about an item also become Log lines and the commit's message. */
  events: Event[];
  /** What the owner is told once the change is made. */
  notices?: Notice[];
  subject?: string;
  /** Files that belong to the same commit, by their path in the workspace. Null removes one. */
  files?: Record<string, string | null>;
  /** Those of `files` that are scripts. Not for a change that is `exclusive`. */
  executable?: string[];
  /** Further paths to commit as they are. */
  paths?: string[];
  /** With sync, only one host may make it, so it counts only once its push is accepted. */
  exclusive?: boolean;
}

export function noChange(): Change {
  return { edits: [], events: [] };
}

function isEmpty({ edits, files = {} }: Change): boolean {
  return edits.length === 0 && Object.keys(files).length === 0;
}

/** Many editors empty a file before they fill it, so one that has only just changed is given a moment. */
export async function readAfterSave(workspace: Workspace): Promise<Snapshot> {
  for (let round = 0; round < 20; round++) {
    const age = Date.now() - (statSync(queuePath(workspace), { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (Math.abs(age) > 25 || isAsLastSeen(workspace)) break;
    await sleep(25);
  }
  return readSnapshot(workspace);
}

/** The file as the change leaves it, and the commit that it calls for. */
function render(workspace: Workspace, before: Snapshot, change: Change): { after: Snapshot; pending: PendingCommit } {
  const { events, files = {}, paths = [] } = change;
  // A dispatch changes nothing in the file; the start that follows it does.
  const changes = events.filter((event) => event.type !== "operation" || event.op !== "dispatch");
  const headlines = changes.flatMap(
    (event) => ("title" in event && headline({ ...event, title: workspace.mask(event.title) })) || [],
  );
  const time = formatLocal(workspace.now(), before.settings.timezone);
  const queue = applyEdits(before.queue, [
    ...change.edits,
    ...headlines.map((text): Edit => ({ op: "log", text: `${time} ${text}` })),
  ]);
  const bytes = encodeText(queue.lines.join(""), before.form);
  refuseLarge(bytes.length);
  return {
    after: { ...before, bytes, queue },
    pending: {
      subjects: change.subject ? [change.subject] : headlines,
      items: [...new Set(events.flatMap((event) => ("title" in event ? event.item : [])))],
      paths: [...queueFiles(workspace), ...Object.keys(files), ...paths],
    },
  };
}

/** Says whether the file was still as read. */
async function write(workspace: Workspace, before: Snapshot, change: Change): Promise<boolean> {
  const { after, pending } = render(workspace, before, change);
  await (isAsLastSeen(workspace) ? commitPending : commitOwnersEdits)(workspace);
  const earlier = stored.pendingCommit.read(workspace);
  writePendingCommit(workspace, earlier, pending);
  // These go first: an item may point to its result or be archived only once the other file is there.
  for (const [path, content] of Object.entries(change.files ?? {})) {
    if (content === null) rmSync(join(workspace.dir, path), { force: true });
    else writeAtomically(join(workspace.dir, path), content);
  }
  for (const path of change.executable ?? []) chmodSync(join(workspace.dir, path), 0o755);
  const begun = beginChange(workspace, [before, after], change);
  if (!swapFile(queuePath(workspace), before.bytes, after.bytes)) {
    abandonChange(workspace);
    writePendingCommit(workspace, earlier);
    return false;
  }
  finishChange(workspace, begun);
  rememberAsSeen(workspace, rememberSnapshot(workspace, after));
  await commitPending(workspace);
  return true;
}

/** Says whether the remote took it. */
async function writeThroughRemote(workspace: Workspace, before: Snapshot, change: Change): Promise<boolean> {
  if (isOffline(workspace, before.settings)) throw new Offline();
  const { after, pending } = render(workspace, before, change);
  const files = { ...change.files, [queueFiles(workspace).at(-1) ?? QUEUE_FILE]: after.bytes };
  const message = messageOf(pending);
  const begun = beginChange(workspace, [before, after], change);
  const commit = await (await import("../sync/exchange.js")).publish(
    workspace,
    before.settings,
    before.bytes,
    files,
    message,
  );
  if (!commit) {
    abandonChange(workspace);
    return false;
  }
  finishChange(workspace, begun);
  record(workspace, { type: "commit", commit, items: pending.items, text: message.split("\n")[0] ?? "" });
  return true;
}

// The changes of one stage follow each other closely, and a push shows anyway if the remote moved between them.
const FRESH_FOR_MS = 3000;
const exchanged = new WeakMap<object, number>();

async function exchangeWithRemote(workspace: Workspace, { settings }: Snapshot, pushFirst = false): Promise<void> {
  await (await import("../sync/exchange.js")).exchange(workspace, settings, pushFirst);
  exchanged.set(workspace.env, performance.now());
}

/** `changeQueue` for a caller that already holds the repository's lock. */
export async function changeLockedQueue<T extends Change>(
  workspace: Workspace,
  plan: (snapshot: Snapshot) => T,
): Promise<T> {
  await refuseUnfinished(workspace);
  let isFresh = performance.now() - (exchanged.get(workspace.env) ?? Number.NEGATIVE_INFINITY) < FRESH_FOR_MS;
  for (let round = 0; round < 100; round++) {
    const snapshot = await readAfterSave(workspace);
    const { sync } = snapshot.settings;
    // With sync, the change may have reached the remote alone.
    if (!sync || isFresh) recoverChange(workspace, snapshot);
    const repairs = repairsOf(workspace, snapshot);
    if (!isEmpty(repairs) || (sync && !isFresh)) {
      await (isEmpty(repairs) ? exchangeWithRemote(workspace, snapshot) : write(workspace, snapshot, repairs));
      isFresh = isEmpty(repairs);
      continue;
    }
    const change = plan(snapshot);
    if (isEmpty(change)) {
      record(workspace, ...change.events);
      await commitPending(workspace);
      return change;
    }
    if (sync && change.exclusive) {
      if (await writeThroughRemote(workspace, snapshot, change)) return change;
      isFresh = false;
    } else if (await write(workspace, snapshot, change)) {
      if (sync && !isOffline(workspace, snapshot.settings)) await exchangeWithRemote(workspace, snapshot, true);
      return change;
    }
  }
  refuse("busy", `${QUEUE_FILE} keeps changing.`, "Stop whatever rewrites it, and try again.");
}

/**
 * The one way to change HEARTBEAT.md: lock, read, plan, replace if still as read, commit. `plan` is asked again
 * if the owner or another host came first, so it must only decide.
 */
export function changeQueue<T extends Change>(workspace: Workspace, plan: (snapshot: Snapshot) => T): Promise<T> {
  return withRepository(workspace, () => changeLockedQueue(workspace, plan));
}

/** `changeQueue` for the front matter, which may be broken until `rewrite` has mended it. Says whether it changed. */
export function changeSettings(
  workspace: Workspace,
  subject: string,
  rewrite: (text: string) => string,
): Promise<boolean> {
  return withRepository(workspace, async () => {
    await (usableSnapshot(workspace) ? changeLockedQueue(workspace, noChange) : refuseUnfinished(workspace));
    for (let round = 0; round < 100; round++) {
      const bytes = readQueueBytes(workspace);
      const { text, form } = decodeText(bytes, QUEUE_FILE);
      const rewritten = rewrite(text);
      if (rewritten === text) return false;
      const after = snapshotOf(workspace, encodeText(rewritten, form));
      if (!(await write(workspace, { ...after, bytes }, { ...noChange(), subject }))) continue;
      if (after.settings.sync && !isOffline(workspace, after.settings))
        await exchangeWithRemote(workspace, after, true);
      return true;
    }
    refuse("busy", `${QUEUE_FILE} keeps changing.`, "Stop whatever rewrites it, and try again.");
  });
}
