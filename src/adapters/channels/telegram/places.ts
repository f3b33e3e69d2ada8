import type { Listener } from "../../../workspace/settings/channel-settings.js";
import { formatSource } from "../../../workspace/source.js";
import type { Stored } from "../../../workspace/state/stored.js";
import { stored } from "../../../workspace/state/stored.js";
import type { Workspace } from "../../../workspace/workspace.js";

/** A chat, and in a forum one of its topics. */
export interface Place {
  chat: string;
  topic?: number | undefined;
}

const MOST_REMEMBERED = 2000;

export function botId({ token }: Listener): string {
  return token.replace(/\D.*/, "") || "bot";
}

/** `chat/telegram:UPDATE@CHAT/TOPIC` */
export function chatSource(update: number, { chat, topic }: Place): string {
  return formatSource({ kind: "chat", name: "telegram", key: `${update}@${chat}${topic ? `/${topic}` : ""}` });
}

export function placeIn(source: string | null | undefined): Place | undefined {
  const [, chat, topic] = /^chat\/telegram:\d+@(-?\d+)(?:\/(\d+))?$/.exec(source ?? "") ?? [];
  return chat ? { chat, topic: topic ? Number(topic) : undefined } : undefined;
}

function recall(workspace: Workspace, bot: Listener): Stored<"telegramChats"> {
  return stored.telegramChats.at(botId(bot)).read(workspace) ?? { moved: {}, items: {} };
}

/** A group gets a new id when it becomes a supergroup. */
export function currentChat(workspace: Workspace, bot: Listener, chat: string): string {
  return recall(workspace, bot).moved[chat] ?? chat;
}

export function noteMove(workspace: Workspace, bot: Listener, from: string, to: string): void {
  const { moved, items } = recall(workspace, bot);
  stored.telegramChats.at(botId(bot)).write(workspace, { items, moved: { ...moved, [from]: to } });
}

/** The item that one of the bot's messages was about. */
export function itemOfMessage(workspace: Workspace, bot: Listener, chat: number, message: number): string | undefined {
  return recall(workspace, bot).items[`${chat}/${message}`];
}

export function noteItem(workspace: Workspace, bot: Listener, chat: number, message: number, item: string): void {
  const { moved, items } = recall(workspace, bot);
  const latest = [...Object.entries(items).slice(-MOST_REMEMBERED), [`${chat}/${message}`, item]];
  stored.telegramChats.at(botId(bot)).write(workspace, { moved, items: Object.fromEntries(latest) });
}
