import { closedAs } from "../../queue/format/item.js";
import { readLease } from "../../queue/progress/leases.js";
import { addressOf } from "../../queue/progress/needs-owner.js";
import { forgetPendingMerge, keepPendingMerge, mergesDue } from "../../queue/progress/pending-merges.js";
import { fullResult } from "../../queue/progress/results.js";
import { itemFinder } from "../../queue/store/archive.js";
import { type Change, changeQueue, noChange } from "../../queue/store/change-queue.js";
import { readSnapshot, type Snapshot } from "../../queue/store/snapshot.js";
import { explain } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { notify } from "../../workspace/alerts/alerts.js";
import { operationEvent } from "../../workspace/journal/events.js";
import { unlessLocked } from "../../workspace/locks.js";
import type { PendingMerge } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { resultOf } from "../outcomes/result-files.js";
import { isOverdue } from "./decide-merge.js";
import { advanceMerge, takeBackMerge } from "./merge.js";

function planNewLine(workspace: Workspace, { queue }: Snapshot, before: PendingMerge, line: string): Change {
  const item = queue.byId.get(before.item);
  const summary = item && fullResult(workspace, item);
  if (!item || !summary?.includes(before.line)) return noChange();
  // What stands before the line is the agent's own file of results, which is kept anyway.
  const rest = summary.slice(summary.indexOf(before.line) + before.line.length);
  const { line: result, files } = resultOf(workspace, before.item, { state: "done", summary: line + rest });
  return { edits: [{ op: "set", item, fields: { result } }], events: [operationEvent(item, "update", line)], files };
}

async function giveUp(workspace: Workspace, pending: PendingMerge): Promise<void> {
  try {
    await takeBackMerge(workspace, pending);
  } catch (error) {
    if (!isOverdue(pending, workspace.now())) return keepPendingMerge(workspace, pending);
    notify(workspace, { kind: "alert", text: `Turn off the auto-merge of ${pending.url}. ${explain(error)}` });
  }
  forgetPendingMerge(workspace, pending);
}

async function follow(workspace: Workspace, before: PendingMerge): Promise<void> {
  // Its outcome is not in the file yet. One that GitHub has taken is from an earlier run.
  if (!before.handedOver && readLease(workspace, before.item)) return keepPendingMerge(workspace, before);
  const item = itemFinder(workspace, readSnapshot(workspace).queue)(before.item);
  // The owner has cancelled, retried or deleted it.
  if (!item || closedAs(item) !== "done") return giveUp(workspace, before);
  const { line, pending } = await advanceMerge(workspace, before);
  if (workspace.signal?.aborted) return;
  if (line !== before.line) await changeQueue(workspace, (snapshot) => planNewLine(workspace, snapshot, before, line));
  if (pending) return keepPendingMerge(workspace, pending);
  notify(workspace, { kind: "message", text: `${oneLine(item.title, 100)} (${item.id})\n${line}`, ...addressOf(item) });
  forgetPendingMerge(workspace, before);
}

/** Goes on with the pull requests that wait to be merged, and keeps their items' results true. */
export async function followMerges(workspace: Workspace): Promise<void> {
  await unlessLocked(workspace, "merges", async () => {
    for (const pending of mergesDue(workspace)) await follow(workspace, pending);
  });
}
