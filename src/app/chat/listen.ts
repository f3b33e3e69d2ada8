import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { DeliveryError } from "../../adapters/channels/channel.js";
import { deliver } from "../../adapters/channels/deliver.js";
import { channelKey } from "../../adapters/channels/destinations.js";
import { httpPost as postToWeb } from "../../adapters/channels/http-post.js";
import { botId, chatSource, itemOfMessage } from "../../adapters/channels/telegram/places.js";
import { explain } from "../../system/error.js";
import { DAY, SECOND } from "../../system/time/duration.js";
import { clearAlert, raiseTrouble } from "../../workspace/alerts/alerts.js";
import { logOf, withLog } from "../../workspace/journal/log.js";
import { unlessLocked } from "../../workspace/locks.js";
import { type Listener, listenerIn } from "../../workspace/settings/channel-settings.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { queueMessage } from "../../workspace/state/outbox.js";
import { stored } from "../../workspace/state/stored.js";
import { type Workspace, withStopSignal } from "../../workspace/workspace.js";
import { replyTo } from "./commands.js";

const LONG_POLL_SECONDS = 25;

const sender = z.object({ id: z.number() }).optional();
const chatMessage = z.object({
  from: sender,
  chat: z.object({ id: z.number(), type: z.string().optional() }),
  message_thread_id: z.number().optional(),
  is_topic_message: z.boolean().optional(),
  text: z.string().optional(),
  forward_origin: z.unknown().optional(),
  reply_to_message: z
    .object({ message_id: z.number(), from: sender, forum_topic_created: z.unknown().optional() })
    .optional(),
});
const updatesSchema = z.object({
  result: z.array(
    z.object({
      update_id: z.number(),
      message: chatMessage.optional(),
      callback_query: z
        .object({ id: z.string(), from: sender, data: z.string().optional(), message: chatMessage.optional() })
        .optional(),
    }),
  ),
});

type Update = z.infer<typeof updatesSchema>["result"][number];

function call(
  { env }: Workspace,
  { url, token }: Listener,
  method: string,
  body: object,
  signal?: AbortSignal,
): Promise<string> {
  return postToWeb(env, `${url}/bot${token}/${method}`, body, {}, signal);
}

/** The text without the bot's name, unless it is meant for another bot or for the people in a group. */
async function wordsForBot(
  workspace: Workspace,
  listener: Listener,
  message: z.infer<typeof chatMessage>,
): Promise<string | undefined> {
  const { text = "", chat, reply_to_message: earlier } = message;
  // In a forum, every message counts as a reply to the one that opened its topic.
  const isReply = String(earlier?.from?.id) === botId(listener) && !earlier?.forum_topic_created;
  const isDirect = isReply || chat.id > 0;
  const [, command = "", name, rest = ""] = /^(\/\w+)?@(\w+)[,:]?(.*)$/s.exec(text) ?? [];
  if (!name) return isDirect || /^\/\w+(\s|$)/.test(text) ? text : undefined;
  const own: string = JSON.parse(await call(workspace, listener, "getMe", {})).result.username;
  if (name.toLowerCase() === own.toLowerCase()) return (command + rest).trim() || "/help";
  return isDirect && !command ? text : undefined;
}

/** Says whether the update was from someone who is heard. */
async function handle(
  workspace: Workspace,
  listener: Listener,
  { update_id, message, callback_query: button }: Update,
): Promise<boolean> {
  const from = (message ?? button)?.from?.id;
  // A forwarded message is someone else's words.
  if (message?.forward_origin || !listener.allow.includes(String(from))) {
    logOf(workspace).info({ from }, `A Telegram message from user ${from} was not heard`);
    return false;
  }
  const text = message ? await wordsForBot(workspace, listener, message) : button?.data;
  if (text === undefined) return false;
  const where = message ?? button?.message;
  const topic = where?.is_topic_message ? where.message_thread_id : undefined;
  const source = chatSource(update_id, { chat: String(where?.chat.id ?? from), topic });
  const earlier = message?.reply_to_message;
  const about = earlier && itemOfMessage(workspace, listener, message.chat.id, earlier.message_id);
  const reply = text
    ? await replyTo(workspace, { text, via: String(update_id), source, about })
    : { text: "I can read only text. /help says what I can do." };
  queueMessage(
    workspace,
    { kind: "message", ...reply, source, urgent: true, only: channelKey(listener) },
    `reply-${update_id}`,
  );
  // It only stops the button's spinner, and Telegram refuses it for an old press.
  if (button)
    await call(workspace, listener, "answerCallbackQuery", { callback_query_id: button.id }).catch(() => undefined);
  return true;
}

async function collect(workspace: Workspace, listener: Listener, seconds: number): Promise<boolean> {
  const offsetFile = stored.chatOffsets.at(botId(listener));
  const known = offsetFile.read(workspace);
  // Telegram keeps an update for a day, and after a quiet week may start its numbers anywhere.
  const offset = known && workspace.now() - known.at < 2 * DAY ? known.offset : undefined;
  const signal = withStopSignal(workspace, AbortSignal.timeout((seconds + 10) * SECOND));
  const answer = await call(
    workspace,
    listener,
    "getUpdates",
    { offset, timeout: seconds, allowed_updates: ["message", "callback_query"] },
    signal,
  );
  let heard = false;
  for (const update of updatesSchema.parse(JSON.parse(answer)).result) {
    heard = (await handle(withLog(workspace), listener, update)) || heard;
    offsetFile.write(workspace, { offset: update.update_id + 1, at: workspace.now() });
  }
  return heard;
}

/** Takes the owner's commands from Telegram. Says whether there were any; undefined if it could not listen. */
export async function collectChat(workspace: Workspace, seconds = 0): Promise<boolean | undefined> {
  const listener = listenerIn(lastGoodSettings(workspace).notify);
  if (!listener) return undefined;
  return unlessLocked(workspace, "chat", async () => {
    try {
      const heard = await collect(workspace, listener, seconds);
      clearAlert(workspace, "chat");
      if (heard) await deliver(workspace);
      return heard;
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      if (error.fault !== "passing")
        raiseTrouble(
          workspace,
          "chat",
          `Commands cannot be collected from Telegram. ${explain(error)} Only one host may listen to a bot.`,
        );
      return undefined;
    }
  });
}

/** Long-polls until the workspace's signal. While it does, the pulse leaves the collecting to it. */
export async function listen(
  reopen: () => Promise<Workspace>,
  onCommand: (workspace: Workspace) => unknown,
  onError: (error: unknown) => void,
): Promise<void> {
  for (let workspace = await reopen(); !workspace.signal?.aborted; workspace = await reopen()) {
    const heard = await collectChat(workspace, LONG_POLL_SECONDS).catch(onError);
    if (heard) await onCommand(workspace);
    else
      await sleep(heard === false ? 200 : 15 * SECOND, undefined, { signal: workspace.signal }).catch(() => undefined);
  }
}
