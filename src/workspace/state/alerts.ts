import { hashOf, randomToken } from "../../system/hash.js";
import type { NoticeKind } from "../journal/events.js";
import { record } from "../journal/journal.js";
import type { Workspace } from "../workspace.js";
import { hasState, readState, readStates, removeState, writeState } from "./state.js";

export interface Notice {
  text: string;
  kind: NoticeKind;
  /** Goes out also outside active hours. */
  urgent?: boolean;
  /** Chat commands by their label, for a channel that can offer buttons. */
  buttons?: Record<string, string> | undefined;
  /** The channel that the notice is about. */
  about?: string;
}

export interface IssueUpdate {
  url: string;
  item: string;
  label: string;
  closes?: "completed" | "not_planned" | undefined;
}

/** A notice or a digest on its way out. */
export interface Message extends Omit<Notice, "kind"> {
  id: string;
  kind: NoticeKind | "digest";
  at: number;
  /** The one channel that it is for. */
  only?: string;
  issue?: IssueUpdate;
  /** How many of its parts each channel has taken. */
  sent?: Record<string, number | "all">;
}

export interface Alert {
  key: string;
  text: string;
  kind: NoticeKind;
  since: number;
}

let posted = 0;

/** Puts a message in the outbox. The default id keeps the order of messages that share a millisecond. */
export function queueMessage(
  workspace: Workspace,
  message: Omit<Message, "id" | "at">,
  id = `${String(posted++).padStart(6, "0")}-${randomToken()}`,
): void {
  writeState(workspace, `outbox/${id}`, { ...message, id, text: workspace.mask(message.text), at: workspace.now() });
}

export function notify(workspace: Workspace, notice: Notice): void {
  queueMessage(workspace, notice);
  record(workspace, { type: "notice", text: notice.text, kind: notice.kind });
}

function fileOf(key: string): string {
  return `episodes/${/^[a-z]+$/.test(key) ? key : hashOf(key)}`;
}

/** Tells the owner, unless they were told about `key` and it has not been cleared since. */
export function raiseAlert(workspace: Workspace, key: string, notice: Notice): void {
  const text = workspace.mask(notice.text);
  const known = readState<Alert>(workspace, fileOf(key));
  if (known?.text === text) return;
  if (!known) notify(workspace, notice);
  writeState(workspace, fileOf(key), { key, text, kind: notice.kind, since: known?.since ?? workspace.now() });
}

/** Reports a trouble, which `status` shows until it is cleared. */
export function raiseTrouble(workspace: Workspace, key: string, text: string): void {
  raiseAlert(workspace, key, { text, kind: "trouble" });
}

export function isRaised(workspace: Workspace, key: string): boolean {
  return hasState(workspace, fileOf(key));
}

export function clearAlert(workspace: Workspace, key: string): void {
  removeState(workspace, fileOf(key));
}

export function readAlerts(workspace: Workspace): Alert[] {
  return readStates<Alert>(workspace, "episodes").sort((a, b) => a.since - b.since);
}

/** Makes these the only episodes whose key starts with `family`. */
export function replaceAlerts(workspace: Workspace, family: string, notices: Map<string, Notice>): void {
  for (const { key } of readAlerts(workspace)) {
    if (key.startsWith(family) && !notices.has(key.slice(family.length))) clearAlert(workspace, key);
  }
  for (const [key, notice] of notices) raiseAlert(workspace, family + key, notice);
}
