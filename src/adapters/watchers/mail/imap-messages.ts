import { text } from "node:stream/consumers";
import type { ImapFlow, ImapFlowError, MessageStructureObject } from "imapflow";
import { htmlAsText } from "../../../system/text/html-text.js";
import type { Mail } from "../../../system/text/mail.js";
import { decodeAnyMail } from "./mail-line.js";

const MAX_BYTES = 128 * 1024;

function leavesOf(part: MessageStructureObject): MessageStructureObject[] {
  return part.type.startsWith("multipart/") ? (part.childNodes ?? []).flatMap(leavesOf) : [part];
}

/** The server says what parts a large mail has, so that only the start of its text is downloaded. */
async function readLargeParts(client: ImapFlow, uid: number): Promise<Partial<Mail>> {
  const message = await client.fetchOne(String(uid), { bodyStructure: true }, { uid: true });
  const structure = message ? message.bodyStructure : undefined;
  if (!structure) return {};
  const parts = leavesOf(structure);
  const texts = parts.filter(
    ({ type, disposition }) => /^text\/(plain|html)$/.test(type) && disposition !== "attachment",
  );
  const attachments = parts
    .filter((part) => !texts.includes(part))
    .map(({ dispositionParameters, parameters, type }) => dispositionParameters?.filename ?? parameters?.name ?? type);
  for (const { part = "1", type } of texts) {
    const { content } = await client.download(String(uid), part, { uid: true, maxBytes: MAX_BYTES });
    const source = content ? await text(content) : "";
    const body = (type === "text/html" ? htmlAsText(source) : source).trim();
    if (body) return { attachments, body };
  }
  return { attachments };
}

/** The mails with these UIDs, decoded. One that has been deleted meanwhile is left out. */
export async function fetchMails(client: ImapFlow, uids: number[]): Promise<[uid: number, Mail][]> {
  const mails: [number, Mail][] = [];
  const messages = await client.fetchAll(uids.join(), { source: { maxLength: MAX_BYTES } }, { uid: true });
  for (const { uid, source } of messages) {
    // A server may slip in news of another message's flags.
    if (!source || !uids.includes(uid)) continue;
    const mail = await decodeAnyMail(source);
    mails.push([uid, source.length < MAX_BYTES ? mail : { ...mail, ...(await readLargeParts(client, uid)) }]);
  }
  return mails;
}

/** What the server said, if it refused a fetch as it does for a damaged mail. Dovecot hangs up, and others say NO. */
export function refusalOf(error: unknown): string | undefined {
  const { responseStatus, responseText, reason, serverResponseCode = "" } = error as ImapFlowError;
  if (/^(UNAVAILABLE|INUSE|LIMIT)$/.test(serverResponseCode)) return undefined;
  return responseStatus === "NO" ? (responseText ?? "NO") : reason?.includes("FETCH") ? reason : undefined;
}
