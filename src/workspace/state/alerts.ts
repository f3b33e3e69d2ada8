import { basename } from "node:path";
import { hashOf } from "../../system/hash.js";
import { clip } from "../../system/text/text.js";
import { record } from "../journal/journal.js";
import type { Workspace } from "../workspace.js";
import { queueMessage } from "./outbox.js";
import type { Alert, Message, NoticeKind } from "./shapes.js";
import { damageFound, REBUILT, setAsideDamaged } from "./state-file.js";
import { stored } from "./stored.js";

export type Notice = Pick<Message, "text" | "urgent" | "buttons" | "about"> & { kind: NoticeKind };

export function notify(workspace: Workspace, notice: Notice): void {
  queueMessage(workspace, notice);
  record(workspace, { type: "notice", text: notice.text, kind: notice.kind });
}

function fileNameOf(key: string): string {
  return /^[a-z]+$/.test(key) ? key : hashOf(key);
}

/** An alert is sent when it starts. A later change of its text is stored, for `status`, and not sent. */
export function decideAlert(
  known: Alert | undefined,
  { key, text, kind }: Omit<Alert, "since">,
  now: number,
): { send: boolean; store?: Alert } {
  return known?.text === text
    ? { send: false }
    : { send: !known, store: { key, text, kind, since: known?.since ?? now } };
}

/** Tells the owner, unless they were told about `key` and it has not been cleared since. */
export function raiseAlert(workspace: Workspace, key: string, notice: Notice): void {
  const known = stored.alerts.at(fileNameOf(key)).read(workspace);
  const { send, store } = decideAlert(known, { ...notice, key, text: workspace.mask(notice.text) }, workspace.now());
  if (send) notify(workspace, notice);
  if (store) stored.alerts.at(fileNameOf(key)).write(workspace, store);
}

/** Reports a trouble, which `status` shows until it is cleared. */
export function raiseTrouble(workspace: Workspace, key: string, text: string): void {
  raiseAlert(workspace, key, { text, kind: "trouble" });
}

export function isRaised(workspace: Workspace, key: string): boolean {
  return stored.alerts.at(fileNameOf(key)).exists(workspace);
}

export function clearAlert(workspace: Workspace, key: string): void {
  stored.alerts.at(fileNameOf(key)).remove(workspace);
}

export function readAlerts(workspace: Workspace): Alert[] {
  return stored.alerts.readAll(workspace).sort((a, b) => a.since - b.since);
}

/** Makes these the only alerts whose key starts with `family`. */
export function replaceAlerts(workspace: Workspace, family: string, notices: Map<string, Notice>): void {
  for (const { key } of readAlerts(workspace)) {
    if (key.startsWith(family) && !notices.has(key.slice(family.length))) clearAlert(workspace, key);
  }
  for (const [key, notice] of notices) raiseAlert(workspace, family + key, notice);
}

/** Tells the owner of the damaged state that this process has met, and sets it aside. */
export function reportDamage(workspace: Workspace): void {
  const lines = damageFound(workspace)
    .filter(({ consequence }) => consequence !== REBUILT)
    .map(
      ({ name, consequence }) =>
        `.heartbeat/${name} was damaged, and is kept as ${basename(name)}.damaged. ${consequence}`,
    );
  if (lines.length > 0) notify(workspace, { kind: "alert", text: clip(lines.join("\n"), 1500) });
  setAsideDamaged(workspace);
}
