import { basename } from "node:path";
import { hashOf } from "../../system/hash.js";
import { DAY, isAhead } from "../../system/time/duration.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import { clearAlert } from "../../workspace/alerts/alerts.js";
import { record } from "../../workspace/journal/journal.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { removeMessage } from "../../workspace/state/outbox.js";
import type { Message } from "../../workspace/state/shapes.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

const KEEP_FOR = 7 * DAY;

/** The key of the channel to GitHub's issues, which needs no setting and takes only what is meant for it. */
export const GITHUB = "channels/github";

export type Destination = ChannelSetting | { type: "github" };

/** Also the key of the trouble that the channel is in. Changing its settings makes it a new channel. */
export function channelKey(setting: Destination): string {
  return setting.type === "github" ? GITHUB : `channels/${hashOf(JSON.stringify(setting))}`;
}

export function destinationsOf({ notify }: Settings): Map<string, Destination> {
  return new Map([...notify, { type: "github" } as const].map((setting) => [channelKey(setting), setting]));
}

/** A channel is not sent word of its own failure: by the time that could arrive, it is no longer true. */
function isUnsentTo(message: Message, key: string): boolean {
  const isFor = message.only ? key === message.only : key !== GITHUB && key !== message.about;
  return isFor && message.sent?.[key] !== "all";
}

/** Removes the messages that every channel has taken, or that a channel has kept refusing for a week. */
export function removeFinished(workspace: Workspace, settings: Settings, messages: Message[]): void {
  for (const message of messages) {
    const unsent = [...destinationsOf(settings)].filter(([key]) => isUnsentTo(message, key));
    // Age alone is not enough, since the host may have slept or its clock have jumped.
    const isHopeless =
      workspace.now() - message.at > KEEP_FOR && unsent.every(([key]) => readBackOff(workspace, key).tries >= 24);
    if (unsent.length > 0 && !isHopeless) continue;
    for (const [, { type }] of unsent)
      record(workspace, { type: "undelivered", channel: type, text: message.text, cause: "it failed for a week" });
    removeMessage(workspace, message);
  }
}

/** A channel that failed is left alone for a while. */
export function readBackOff(workspace: Workspace, key: string): Stored<"channels"> {
  const { tries = 0, until = 0, at = 0 } = stored.channels.at(basename(key)).read(workspace) ?? {};
  return { tries, until: isAhead(at, workspace.now()) ? 0 : until };
}

export function writeBackOff(workspace: Workspace, key: string, backOff: Stored<"channels">): void {
  stored.channels.at(basename(key)).write(workspace, { ...backOff, at: workspace.now() });
}

export function noteChannelWorks(workspace: Workspace, key: string): void {
  stored.channels.at(basename(key)).remove(workspace);
  clearAlert(workspace, key);
}

/** The messages that a channel could take now, oldest first. */
export function dueFor(workspace: Workspace, settings: Settings, key: string, messages: Message[]): Message[] {
  const now = workspace.now();
  if (readBackOff(workspace, key).until > now) return [];
  const asleep = closedUntil(settings.activeHours, now, settings.timezone) !== undefined;
  return messages.filter(
    (message) => isUnsentTo(message, key) && (!asleep || message.urgent || message.kind === "digest"),
  );
}
