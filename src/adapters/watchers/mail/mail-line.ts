import { explain } from "../../../system/error.js";
import { decodeMail, type Mail } from "../../../system/text/mail.js";
import { oneLine } from "../../../system/text/text.js";

/** So many lines stay within the output that a predicate may print. The rest of a burst waits for the next run. */
export const MAILS_PER_RUN = 800;
/** A run starts on no more mail after this long, so that a burst cannot make every run time out. */
export const RUN_TIME_MS = 25_000;

export function unreadableMail(cause: string): Mail {
  return { subject: "A mail that cannot be read", from: "", attachments: [], body: cause, messageId: undefined };
}

/** One damaged mail must not hold up the others, so it gives what can be read of it. */
export async function decodeAnyMail(bytes: Buffer): Promise<Mail> {
  try {
    return await decodeMail(bytes);
  } catch (error) {
    const head = bytes.subarray(0, Math.max(0, bytes.toString("latin1", 0, 65_536).search(/\r?\n\r?\n/)));
    const mail = head.length > 0 ? await decodeMail(head).catch(() => undefined) : undefined;
    return mail ? { ...mail, body: `(Its text cannot be read: ${explain(error)}.)` } : unreadableMail(explain(error));
  }
}

/** A mail's line of output. One from heartbeat's own email channel has none, or each message would cause the next. */
export function mailLines(key: string, { subject, from, attachments, body, messageId }: Mail): string[] {
  if (messageId?.endsWith("@heartbeat.invalid>")) return [];
  // Newsletters pad their preview with hundreds of invisible characters.
  const text = oneLine(body, 20_000).replace(/(?: ?(?:[\u00ad\u200b\u200c]|\u034f)){3,}/g, " ");
  const parts = [
    oneLine(subject, 200),
    from && `From: ${oneLine(from, 150)}`,
    attachments.length > 0 && `Attachments: ${oneLine(attachments.join(", "), 200)}`,
    oneLine(text, 1000),
  ];
  return [`${oneLine(key, 255)}\t${parts.filter(Boolean).join(" | ")}`];
}
