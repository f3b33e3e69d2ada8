import { hashOf } from "../../system/hash.js";
import { abridge } from "../../system/text/text.js";
import type { Notice } from "../../workspace/alerts/alerts.js";
import { describeEvent, type Event, headline } from "../../workspace/journal/events.js";
import { readJournal, record } from "../../workspace/journal/journal.js";
import { newMessage, saveMessage } from "../../workspace/state/outbox.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Snapshot } from "./snapshot.js";

// HEARTBEAT.md, the journal and the outbox are three files. What belongs in the last two is stored before the first
// is changed, so that a crash between them loses neither the record of a change nor the message about it.

type PendingChange = Stored<"pendingChange">;

export function beginChange(
  workspace: Workspace,
  [before, after]: [Snapshot, Snapshot],
  { events, notices = [] }: { events: Event[]; notices?: Notice[] },
): PendingChange {
  const mask = (_: string, value: unknown): unknown => (typeof value === "string" ? workspace.mask(value) : value);
  const told = notices.map(
    ({ text, kind, item, markdown }): Event => ({
      type: "notice",
      text: abridge(text, 4000),
      kind,
      about: markdown === undefined ? undefined : item,
    }),
  );
  const pending = {
    at: workspace.now(),
    before: hashOf(before.bytes),
    after: hashOf(after.bytes),
    logLine: after.queue.log.at(-1)?.text ?? "",
    events: [...events, ...told],
    messages: notices.map((notice) => newMessage(workspace, notice)),
  };
  if (events.some((event) => headline(event)))
    stored.pendingChange.write(workspace, JSON.parse(JSON.stringify(pending, mask)));
  return pending;
}

export function abandonChange(workspace: Workspace): void {
  stored.pendingChange.remove(workspace);
}

export function finishChange(
  workspace: Workspace,
  { events, messages }: Pick<PendingChange, "events" | "messages">,
): void {
  for (const message of messages) saveMessage(workspace, message);
  record(workspace, ...(events as Event[]));
  stored.pendingChange.remove(workspace);
}

/** Finishes the change that a crash cut short, if it had reached the file. */
export function recoverChange(workspace: Workspace, { bytes, queue }: Snapshot): void {
  const pending = stored.pendingChange.read(workspace);
  if (!pending) return;
  const now = hashOf(bytes);
  const wasMade =
    now === pending.after || (now !== pending.before && queue.log.some(({ text }) => text === pending.logLine));
  const events = pending.events as Event[];
  const last = events.findLast((event) => headline(event));
  const isRecorded = readJournal(workspace, { since: pending.at }).some(
    (entry) => last && describeEvent(entry) === describeEvent(last),
  );
  if (wasMade && !isRecorded) finishChange(workspace, pending);
  else abandonChange(workspace);
}
