import { hashOf, randomToken } from "../system/hash.js";
import type { NoticeKind } from "./events.js";
import { record } from "./journal.js";
import { hasState, readState, readStates, removeState, writeState } from "./state.js";
import type { Workspace } from "./workspace.js";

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

export interface Episode {
  key: string;
  text: string;
  kind: NoticeKind;
  since: number;
}

let posted = 0;

/** Puts a message in the outbox. The default id keeps the order of messages that share a millisecond. */
export function post(
  workspace: Workspace,
  message: Omit<Message, "id" | "at">,
  id = `${String(posted++).padStart(6, "0")}-${randomToken()}`,
): void {
  writeState(workspace, `outbox/${id}`, { ...message, id, text: workspace.mask(message.text), at: workspace.now() });
}

export function tell(workspace: Workspace, notice: Notice): void {
  post(workspace, notice);
  record(workspace, { type: "notice", text: notice.text, kind: notice.kind });
}

function fileOf(key: string): string {
  return `episodes/${/^[a-z]+$/.test(key) ? key : hashOf(key)}`;
}

/** Tells the owner, unless they were told about `key` and it has not been cleared since. */
export function tellOnce(workspace: Workspace, key: string, notice: Notice): void {
  const text = workspace.mask(notice.text);
  const known = readState<Episode>(workspace, fileOf(key));
  if (known?.text === text) return;
  if (!known) tell(workspace, notice);
  writeState(workspace, fileOf(key), { key, text, kind: notice.kind, since: known?.since ?? workspace.now() });
}

/** Reports a trouble, which `status` shows until it is cleared. */
export function raise(workspace: Workspace, key: string, text: string): void {
  tellOnce(workspace, key, { text, kind: "trouble" });
}

export function isRaised(workspace: Workspace, key: string): boolean {
  return hasState(workspace, fileOf(key));
}

export function clear(workspace: Workspace, key: string): void {
  removeState(workspace, fileOf(key));
}

export function readEpisodes(workspace: Workspace): Episode[] {
  return readStates<Episode>(workspace, "episodes").sort((a, b) => a.since - b.since);
}

/** Makes these the only episodes whose key starts with `family`. */
export function keepEpisodes(workspace: Workspace, family: string, notices: Map<string, Notice>): void {
  for (const { key } of readEpisodes(workspace)) {
    if (key.startsWith(family) && !notices.has(key.slice(family.length))) clear(workspace, key);
  }
  for (const [key, notice] of notices) tellOnce(workspace, family + key, notice);
}
