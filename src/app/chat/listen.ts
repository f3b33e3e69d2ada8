import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { DeliveryError } from "../../adapters/channels/channel.js";
import { deliver } from "../../adapters/channels/deliver.js";
import { channelKey } from "../../adapters/channels/destinations.js";
import { httpPost as postToWeb } from "../../adapters/channels/http-post.js";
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
const updatesSchema = z.object({
  result: z.array(
    z.object({
      update_id: z.number(),
      message: z
        .object({ from: sender, text: z.string().optional(), forward_origin: z.unknown().optional() })
        .optional(),
      callback_query: z.object({ id: z.string(), from: sender, data: z.string().optional() }).optional(),
    }),
  ),
});

type Update = z.infer<typeof updatesSchema>["result"][number];

function call({ url, token }: Listener, method: string, body: object, signal?: AbortSignal): Promise<string> {
  return postToWeb(`${url}/bot${token}/${method}`, body, {}, signal);
}

/** Says whether the update was from someone who is heard. */
async function handle(
  workspace: Workspace,
  listener: Listener,
  { update_id, message, callback_query: button }: Update,
): Promise<boolean> {
  const from = (message ?? button)?.from?.id;
  // A forwarded message is someone else's words.
  const text = message?.forward_origin ? undefined : (message?.text ?? button?.data);
  if (!text || !listener.allow.includes(String(from))) {
    logOf(workspace).info({ from }, `A Telegram message from user ${from} was not heard`);
    return false;
  }
  const reply = await replyTo(workspace, text, String(update_id));
  queueMessage(
    workspace,
    { kind: "message", text: reply, urgent: true, only: channelKey(listener) },
    `reply-${update_id}`,
  );
  // It only stops the button's spinner, and Telegram refuses it for an old press.
  if (button) await call(listener, "answerCallbackQuery", { callback_query_id: button.id }).catch(() => undefined);
  return true;
}

async function collect(workspace: Workspace, listener: Listener, seconds: number): Promise<boolean> {
  const offsetFile = stored.chatOffsets.at(listener.token.replace(/\D.*/, "") || "bot");
  const known = offsetFile.read(workspace);
  // Telegram keeps an update for a day, and after a quiet week may start its numbers anywhere.
  const offset = known && workspace.now() - known.at < 2 * DAY ? known.offset : undefined;
  const signal = withStopSignal(workspace, AbortSignal.timeout((seconds + 10) * SECOND));
  const answer = await call(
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
