import { basename } from "node:path";
import { hashOf } from "../../system/hash.js";
import { DAY, isAhead } from "../../system/time/duration.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import { clearAlert, forgetAlert } from "../../workspace/alerts/alerts.js";
import { record } from "../../workspace/journal/journal.js";
import { type ChannelSetting, listenerIn } from "../../workspace/settings/channel-settings.js";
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
  if (setting.type === "github") return GITHUB;
  return `channels/${hashOf(JSON.stringify({ ...setting, name: undefined, default: undefined }))}`;
}

/** An issue that refuses has a back-off and a trouble of its own, so that it holds up no other. */
export function issueKey({ issue }: Message): string | undefined {
  return issue && `issues/${hashOf(issue.url)}`;
}

export function isIssueResting(workspace: Workspace, message: Message): boolean {
  const key = issueKey(message);
  return key !== undefined && readBackOff(workspace, key).until > workspace.now();
}

export function destinationsOf({ notify }: Settings): Map<string, Destination> {
  return new Map([...notify, { type: "github" } as const].map((setting) => [channelKey(setting), setting]));
}

/** The channels that a message is meant for. */
export function routeOf(notify: ChannelSetting[], { to, source }: Pick<Message, "to" | "source">): ChannelSetting[] {
  const marked = notify.filter((setting) => setting.default ?? !setting.name);
  const first = notify.find((setting) => setting.default !== false) ?? notify[0];
  const defaults = notify.filter(
    (setting) =>
      marked.includes(setting) ||
      (setting === first && (marked.length === 0 || (setting.default !== false && notify.every(({ name }) => name)))),
  );
  if (!to?.length) {
    const listener = source?.startsWith("chat/telegram:") && listenerIn(notify);
    return listener ? [listener] : defaults;
  }
  const chosen = to.flatMap((name) => {
    const named = notify.filter((setting) => setting.name === name);
    return named.length > 0 ? named : defaults;
  });
  return [...new Set(chosen)];
}

/** A channel is not sent word of its own failure: by the time that could arrive, it is no longer true. */
function isUnsentTo({ notify }: Settings, message: Message, key: string): boolean {
  const others = notify.filter((setting) => channelKey(setting) !== message.about);
  const isFor = message.only ? key === message.only : routeOf(others, message).map(channelKey).includes(key);
  return isFor && message.sent?.[key] !== "all";
}

/** Removes the messages that every channel has taken, or that a channel has kept refusing for a week. */
export function removeFinished(workspace: Workspace, settings: Settings, messages: Message[]): void {
  for (const message of messages) {
    const unsent = [...destinationsOf(settings)].filter(([key]) => isUnsentTo(settings, message, key));
    // Age alone is not enough, since the host may have slept or its clock have jumped.
    const own = issueKey(message);
    const keepsFailing = (key: string): boolean => readBackOff(workspace, key).tries >= 24;
    const isHopeless =
      workspace.now() - message.at > KEEP_FOR &&
      unsent.every(([key]) => keepsFailing(key) || (own && keepsFailing(own)));
    if (unsent.length > 0 && !isHopeless) continue;
    for (const [, { type }] of unsent)
      record(workspace, { type: "undelivered", channel: type, text: message.text, cause: "it failed for a week" });
    if (own && unsent.length > 0) forgetAlert(workspace, own);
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
    (message) =>
      isUnsentTo(settings, message, key) &&
      !isIssueResting(workspace, message) &&
      (!asleep || message.urgent || message.kind === "digest"),
  );
}
