import { hashOf } from "../system/hash.js";
import { DAY } from "../time/duration.js";
import { closedUntil } from "../time/time-of-day.js";
import type { ChannelSetting } from "../workspace/channel-settings.js";
import type { Message } from "../workspace/notices.js";
import type { Settings } from "../workspace/settings.js";
import { readState, readStates } from "../workspace/state.js";
import type { Workspace } from "../workspace/workspace.js";

export const KEEP_FOR = 7 * DAY;

/** A channel that failed, and is left alone for a while. */
export interface Rest {
  tries: number;
  until: number;
}

/** Also the key of the trouble that the channel is in. Changing its settings makes it a new channel. */
export function channelKey(setting: ChannelSetting): string {
  return `channels/${hashOf(JSON.stringify(setting))}`;
}

export function readOutbox(workspace: Workspace): Message[] {
  return readStates<Message>(workspace, "outbox").sort((a, b) => a.at - b.at || a.id.localeCompare(b.id));
}

/** A channel is not sent word of its own failure: by the time that could arrive, it is no longer true. */
export function owes(message: Message, key: string): boolean {
  return message.sent?.[key] !== "all" && message.about !== key;
}

export function isSettled(message: Message, { notify }: Settings, now: number): boolean {
  return now - message.at > KEEP_FOR || !notify.some((setting) => owes(message, channelKey(setting)));
}

/** The messages that a channel could take now, oldest first. */
export function dueFor(workspace: Workspace, settings: Settings, key: string, messages: Message[]): Message[] {
  const now = workspace.now();
  if ((readState<Rest>(workspace, key)?.until ?? 0) > now) return [];
  const asleep = closedUntil(settings.activeHours, now, settings.timezone) !== undefined;
  return messages.filter((message) => owes(message, key) && (!asleep || message.urgent || message.kind === "digest"));
}
