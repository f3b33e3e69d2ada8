import { hashOf } from "../../system/hash.js";
import { DAY } from "../../system/time/duration.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Message } from "../../workspace/state/alerts.js";
import { readState, readStates } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";

const KEEP_FOR = 7 * DAY;

/** The key of the channel to GitHub's issues, which needs no setting and takes only what is meant for it. */
export const GITHUB = "channels/github";

export type Destination = ChannelSetting | { type: "github" };

/** A channel that failed, and is left alone for a while. */
export interface ChannelBackOff {
  tries: number;
  until: number;
}

/** Also the key of the trouble that the channel is in. Changing its settings makes it a new channel. */
export function channelKey(setting: Destination): string {
  return setting.type === "github" ? GITHUB : `channels/${hashOf(JSON.stringify(setting))}`;
}

export function destinationsOf({ notify }: Settings): Map<string, Destination> {
  return new Map([...notify, { type: "github" } as const].map((setting) => [channelKey(setting), setting]));
}

export function readOutbox(workspace: Workspace): Message[] {
  return readStates<Message>(workspace, "outbox").sort((a, b) => a.at - b.at || a.id.localeCompare(b.id));
}

/** A channel is not sent word of its own failure: by the time that could arrive, it is no longer true. */
export function isUnsentTo(message: Message, key: string): boolean {
  const isFor = message.only ? key === message.only : key !== GITHUB && key !== message.about;
  return isFor && message.sent?.[key] !== "all";
}

export function isFinished(message: Message, settings: Settings, now: number): boolean {
  return now - message.at > KEEP_FOR || ![...destinationsOf(settings).keys()].some((key) => isUnsentTo(message, key));
}

/** The messages that a channel could take now, oldest first. */
export function dueFor(workspace: Workspace, settings: Settings, key: string, messages: Message[]): Message[] {
  const now = workspace.now();
  if ((readState<ChannelBackOff>(workspace, key)?.until ?? 0) > now) return [];
  const asleep = closedUntil(settings.activeHours, now, settings.timezone) !== undefined;
  return messages.filter(
    (message) => isUnsentTo(message, key) && (!asleep || message.urgent || message.kind === "digest"),
  );
}
