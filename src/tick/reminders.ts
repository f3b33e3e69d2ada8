import { isOpen } from "../queue/format/item.js";
import { addressOf } from "../queue/progress/needs-owner.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { newIdMaker } from "../queue/store/archive.js";
import type { Change } from "../queue/store/change-queue.js";
import { changeQueue, noChange, readAfterSave } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { formatRelative, MINUTE } from "../system/time/duration.js";
import type { Notice } from "../workspace/alerts/alerts.js";
import { isOffline } from "../workspace/git/connection.js";
import { operationEvent } from "../workspace/journal/events.js";
import { routineOf } from "../workspace/source.js";
import type { Workspace } from "../workspace/workspace.js";

function planReminders(workspace: Workspace, snapshot: Snapshot): Change {
  const change = { ...noChange(), notices: [] as Notice[], exclusive: !isOffline(workspace, snapshot.settings) };
  const newId = newIdMaker(workspace, snapshot.queue);
  const now = workspace.now();
  for (const { item, task, status } of readNextSteps(workspace, snapshot)) {
    if (status !== "ready" || task?.step !== "remind") continue;
    const { title, prompt, at } = item;
    const id = item.id ?? newId();
    const late = at && now - at > 15 * MINUTE ? ` (it was due ${formatRelative(at, now)})` : "";
    const text = [`Reminder${late}: ${title}`, prompt].filter(Boolean).join("\n");
    change.edits.push({ op: "set", item, fields: { id, status: { name: "done" }, result: "You were reminded." } });
    change.events.push(operationEvent({ id, title }, "remind", "Its time has come"));
    // One that recurs goes to the chat in which its routine was set.
    const source = snapshot.queue.byId.get(routineOf(item) ?? "")?.source ?? item.source;
    change.notices.push({ kind: "message", text, urgent: true, ...addressOf({ ...item, id, source }) });
  }
  return change;
}

/** A reminder needs no model, no worker and no slot. */
export async function sendReminders(workspace: Workspace): Promise<void> {
  const snapshot = await readAfterSave(workspace);
  if (!snapshot.queue.items.some((item) => item.remind && isOpen(item))) return;
  if (planReminders(workspace, snapshot).edits.length > 0)
    await changeQueue(workspace, (current) => planReminders(workspace, current));
}
