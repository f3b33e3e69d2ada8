import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { DeliveryError } from "../../../adapters/channels/channel.js";
import { httpPost } from "../../../adapters/channels/http-post.js";
import { refuse } from "../../../system/error.js";
import { oneLine } from "../../../system/text/text.js";
import { MINUTE, SECOND } from "../../../system/time/duration.js";
import { type Workspace, withStopSignal } from "../../../workspace/workspace.js";
import type { Dialogue } from "./dialogue.js";

interface Bot {
  url: string;
  token: string;
}

const PATIENCE = 10 * MINUTE;
const LONG_POLL_SECONDS = 25;

const botSchema = z.object({ username: z.string() });
const updatesSchema = z.array(
  z.object({
    update_id: z.number(),
    message: z
      .object({
        from: z.object({ id: z.number(), first_name: z.string().optional() }).optional(),
        chat: z.object({ id: z.number() }),
        text: z.string().optional(),
        forward_origin: z.unknown().optional(),
      })
      .optional(),
  }),
);

async function call<Result>(
  workspace: Workspace,
  { url, token }: Bot,
  method: string,
  body: object,
  schema: z.ZodType<Result>,
): Promise<Result> {
  const signal = withStopSignal(workspace, AbortSignal.timeout((LONG_POLL_SECONDS + 10) * SECOND));
  const answer = await httpPost(workspace.env, `${url}/bot${token}/${method}`, body, {}, signal).finally(() =>
    workspace.signal?.throwIfAborted(),
  );
  try {
    return schema.parse(JSON.parse(answer).result);
  } catch {
    throw new DeliveryError("setup", "Its answer is not that of a Bot API.");
  }
}

function refuseFailure(error: unknown): never {
  if (!(error instanceof DeliveryError)) throw error;
  const status = /"error_code" ?: ?(\d+)/.exec(error.answer)?.[1];
  if (status === "401" || status === "404")
    refuse("usage", "Telegram does not know this token.", "Copy it again from @BotFather.");
  if (status === "409")
    refuse("host", "Another program collects this bot's messages.", "Stop it, or make a new bot with @BotFather.");
  refuse("host", `Telegram could not be asked. ${error.message}`, "Check the connection, and try again.");
}

/** The bot's user name, which also proves the token. */
export async function nameOfBot(workspace: Workspace, bot: Bot): Promise<string> {
  if (!/^\d+:[\w-]+$/.test(bot.token))
    refuse("usage", "That is not a bot's token.", "@BotFather gives one like 123456:ABC-def.");
  return (await call(workspace, bot, "getMe", {}, botSchema).catch(refuseFailure)).username;
}

/**
 * Waits for the owner's first message, and gives the id of that user, which is also that of the private chat. Anyone
 * can write to a bot, so the owner is the one who knows the code on this screen.
 */
export async function pairTelegram(workspace: Workspace, dialogue: Dialogue, bot: Bot, name: string): Promise<string> {
  const code = String(randomInt(10 ** 7, 10 ** 8));
  dialogue.say(
    `On your phone, send ${code} to @${name}, or open this link and press Start:\nhttps://t.me/${name}?start=${code}\nWaiting for your message…`,
  );
  const updatesFrom = (offset: number | undefined, timeout: number): Promise<z.infer<typeof updatesSchema>> =>
    call(workspace, bot, "getUpdates", { offset, timeout, allowed_updates: ["message"] }, updatesSchema);
  const remarked = new Set<number>();
  let offset: number | undefined;
  for (const deadline = workspace.now() + PATIENCE; workspace.now() < deadline; ) {
    const updates = await updatesFrom(offset, LONG_POLL_SECONDS).catch((error) =>
      error instanceof DeliveryError && error.fault === "passing"
        ? sleep(error.retryAfterMs ?? 3 * SECOND, [], { signal: workspace.signal })
        : refuseFailure(error),
    );
    for (const { update_id, message } of updates) {
      offset = update_id + 1;
      if (!message?.from) continue;
      const { from, chat, text = "", forward_origin } = message;
      const sender = `${oneLine(from.first_name ?? "a user", 40)} (id ${from.id})`;
      if (chat.id === from.id && !forward_origin && text.replace(/^\/start\b/, "").trim() === code) {
        // Telegram forgets what is before the offset, so the first pulse does not take the code for a task.
        await updatesFrom(offset, 0).catch(refuseFailure);
        dialogue.say(`The code came from ${sender}. The bot will obey only this user.`);
        return String(from.id);
      }
      if (!remarked.has(from.id))
        dialogue.warn(`Ignored a message from ${sender}. If that is you, send ${code} in a private chat with the bot.`);
      remarked.add(from.id);
    }
  }
  refuse("host", "The code did not arrive within ten minutes.", "Try again, or give your user id with --chat.");
}
