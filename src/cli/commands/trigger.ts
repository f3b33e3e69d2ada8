import { isUtf8 } from "node:buffer";
import { wakeForEvents } from "../../detach.js";
import { looksLikeMail, readMail } from "../../owner/mail.js";
import { EventTooLarge, MAX_EVENT_BYTES, spoolEvent } from "../../owner/trigger.js";
import { decodeText } from "../../system/encoding.js";
import { settingsForTelling } from "../../workspace/last-good-settings.js";
import { sourceNamed } from "../../workspace/source-settings.js";
import { type Invocation, workspaceOf } from "../invocation.js";
import { hint } from "../print.js";

/** Mail is larger for its attachments, which are dropped. */
const MAX_MAIL_BYTES = 32 * 2 ** 20;

async function readInput(): Promise<Buffer> {
  if (process.stdin.isTTY) hint("Type the event, and end it with Ctrl-D.");
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin) {
    size += chunk.length;
    if (size > MAX_MAIL_BYTES) throw new EventTooLarge("1 MB, or 32 MB for mail");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function readEvent(bytes: Buffer): Promise<{ text: string; key?: string | undefined }> {
  if (looksLikeMail(bytes)) return readMail(bytes);
  if (bytes.length > MAX_EVENT_BYTES) throw new EventTooLarge("1 MB");
  return { text: isUtf8(bytes) ? bytes.toString().replace(/^\ufeff/, "") : decodeText(bytes, "stdin").text };
}

export async function trigger(invocation: Invocation<{ key?: string }>): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const [name = ""] = invocation.args;
  const { text, key } = await readEvent(await readInput());
  const setting = sourceNamed(settingsForTelling(workspace).sources, name);
  const isNew = spoolEvent(workspace, { name, setting, text, key: invocation.options.key || key });
  if (isNew) await wakeForEvents(workspace);
  hint(
    isNew
      ? `Taken. "heartbeat why ${name}" shows what becomes of it.`
      : "An event with that key was taken before, so this one is dropped.",
  );
}
