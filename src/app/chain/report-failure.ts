import { deliver } from "../../adapters/channels/deliver.js";
import { openChannel } from "../../adapters/channels/open-channel.js";
import { errnoOf, explain } from "../../system/error.js";
import { raiseTrouble, readAlerts } from "../../workspace/alerts/alerts.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { newMessage } from "../../workspace/state/outbox.js";
import type { Workspace } from "../../workspace/workspace.js";
import { noteDiskTrouble, wasDiskTroubleTold } from "./disk-trouble.js";

const NOTHING_CAN_BE_WRITTEN = /The disk is full|disk quota|file system is read-only|No space left on device/i;

/** Sends straight to each channel, past the outbox. Says whether any took it. */
async function sendUnstored(workspace: Workspace, text: string): Promise<boolean> {
  const message = newMessage(workspace, { kind: "trouble", text, urgent: true });
  const sends = lastGoodSettings(workspace).notify.map(async (setting) => {
    const channel = await openChannel(workspace, setting);
    for (const part of channel.parts(message.text)) await channel.send(part, message, true);
  });
  return (await Promise.allSettled(sends)).some(({ status }) => status === "fulfilled");
}

/** Tells the owner once that a pulse or a stage has failed, also where the cause is that nothing can be written. */
export async function reportFailure(workspace: Workspace, key: "pulse" | "stages", error: unknown): Promise<void> {
  const text = workspace.mask(explain(error));
  try {
    if (NOTHING_CAN_BE_WRITTEN.test(text)) throw error;
    // A broken file stops the stages too, and the pulse has told of that already.
    if (!readAlerts(workspace).some((alert) => alert.text === text)) raiseTrouble(workspace, key, text);
    if (key === "pulse") await deliver(workspace);
  } catch (cause) {
    if (!NOTHING_CAN_BE_WRITTEN.test(explain(cause)) && errnoOf(cause) !== "EACCES") return;
    noteDiskTrouble(workspace, "since");
    const said = `Heartbeat has stopped. ${workspace.mask(explain(cause))}`;
    if (!wasDiskTroubleTold(workspace) && (await sendUnstored(workspace, said))) noteDiskTrouble(workspace, "told");
  }
}
