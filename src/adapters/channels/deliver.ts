import { setTimeout as sleep } from "node:timers/promises";
import { explain } from "../../system/error.js";
import { backOff, HOUR, MINUTE, SECOND } from "../../system/time/duration.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import { notify, raiseAlert } from "../../workspace/alerts/alerts.js";
import { joinAlerts } from "../../workspace/alerts/join-alerts.js";
import { record } from "../../workspace/journal/journal.js";
import { logOf } from "../../workspace/journal/log.js";
import { withLock } from "../../workspace/locks.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { readOutbox, saveMessage } from "../../workspace/state/outbox.js";
import type { Message } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Channel, DeliveryError } from "./channel.js";
import {
  channelKey,
  type Destination,
  destinationsOf,
  dueFor,
  isIssueResting,
  issueKey,
  noteChannelWorks,
  readBackOff,
  removeFinished,
  writeBackOff,
} from "./destinations.js";
import { openChannel } from "./open-channel.js";

/** A rate limit this short is sat out, so that the parts of one message arrive together. */
const SHORT_WAIT = 10 * SECOND;

async function sendPart(channel: Channel, part: string, message: Message, isLast: boolean): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await channel.send(part, message, isLast);
    } catch (error) {
      const wait = error instanceof DeliveryError ? error.retryAfterMs : undefined;
      if (wait === undefined || wait > SHORT_WAIT || tries === 3) throw error;
      await sleep(wait + 10);
    }
  }
}

function noteProgress(workspace: Workspace, message: Message, key: string, parts: number | "all"): void {
  message.sent = { ...message.sent, [key]: parts };
  saveMessage(workspace, message);
}

/** Says whether the channel may go on with the next message. */
function noteFailure(workspace: Workspace, setting: Destination, message: Message, error: unknown): boolean {
  const { fault, retryAfterMs } = error instanceof DeliveryError ? error : new DeliveryError("passing", "");
  const own = fault === "setup" ? issueKey(message) : undefined;
  const key = own ?? channelKey(setting);
  const tries = readBackOff(workspace, key).tries + 1;
  const remedy = setting.type === "github" ? 'Check "gh auth status".' : 'Check "notify" in HEARTBEAT.md.';
  const text =
    message.issue && fault !== "passing"
      ? `${message.issue.url} could not be updated. ${explain(error)} ${own ? `It is tried each hour. ${remedy}` : `See "heartbeat show ${message.issue.item}".`}`
      : `Messages do not get through to ${setting.type}. ${explain(error)} ${remedy}`;
  logOf(workspace).warn({ channel: setting.type, fault, tries }, text);
  if (fault === "message") {
    record(workspace, { type: "undelivered", channel: setting.type, text: message.text, cause: explain(error) });
    noteProgress(workspace, message, key, "all");
  } else {
    saveMessage(workspace, message);
    const wait = retryAfterMs ?? (fault === "setup" ? HOUR : backOff(MINUTE, tries, HOUR));
    writeBackOff(workspace, key, { tries, until: workspace.now() + wait });
  }
  // One refused message is over once it is told of; there may be no later one to show that the channel works.
  if (fault === "message" && setting.type === "github") {
    notify(workspace, { kind: "alert", text });
    noteChannelWorks(workspace, issueKey(message) ?? key);
  } else if (fault !== "passing" || tries >= 3) raiseAlert(workspace, key, { kind: "trouble", text, about: key });
  return fault === "message" || own !== undefined;
}

async function sendToChannel(workspace: Workspace, setting: Destination, messages: Message[]): Promise<void> {
  const key = channelKey(setting);
  for (const message of messages) {
    if (isIssueResting(workspace, message)) continue;
    try {
      const channel = await openChannel(workspace, setting);
      const parts = channel.parts(message.text, message);
      for (const [index, part] of [...parts.entries()].slice(Number(message.sent?.[key] ?? 0))) {
        if (workspace.signal?.aborted) return;
        await sendPart(channel, part, message, index === parts.length - 1);
        noteProgress(workspace, message, key, index + 1);
      }
      noteProgress(workspace, message, key, "all");
      for (const each of [key, issueKey(message)]) if (each) noteChannelWorks(workspace, each);
    } catch (error) {
      if (workspace.signal?.aborted || !noteFailure(workspace, setting, message, error)) return;
    }
  }
}

/** Sends what is in the outbox. Each channel keeps its own order and its own back-off, so none holds up another. */
export async function deliver(workspace: Workspace): Promise<void> {
  if (stored.outbox.keys(workspace).length === 0) return;
  await withLock(workspace, "outbox", async () => {
    const settings = lastGoodSettings(workspace);
    const asleep = closedUntil(settings.activeHours, workspace.now(), settings.timezone) !== undefined;
    joinAlerts(workspace, ({ urgent }) => urgent || !asleep);
    const messages = readOutbox(workspace);
    const channels = destinationsOf(settings);
    await Promise.all(
      Array.from(channels, ([key, setting]) =>
        sendToChannel(workspace, setting, dueFor(workspace, settings, key, messages)),
      ),
    );
    removeFinished(workspace, settings, messages);
  });
}
