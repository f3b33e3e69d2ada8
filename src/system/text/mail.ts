import { explain, refuse } from "../error.js";

/** Whether the bytes are a mail message: a block of headers with a sender, after an optional mbox line. */
export function looksLikeMail(bytes: Buffer): boolean {
  const [head = ""] = bytes
    .subarray(0, 65_536)
    .toString("latin1")
    .replace(/^From .*\r?\n/, "")
    .split(/\r?\n\r?\n/, 1);
  const isHeader = (line: string): boolean => /^([\w-]+:|[ \t]|$)/.test(line);
  return (
    head.split(/\r?\n/).every(isHeader) &&
    /^from:/im.test(head) &&
    /^(message-id|mime-version|received|date|subject):/im.test(head)
  );
}

/** A mail as a person would read it. Attachments are named, not kept. */
export interface Mail {
  subject: string;
  from: string;
  attachments: string[];
  body: string;
  messageId: string | undefined;
}

export async function decodeMail(bytes: Buffer): Promise<Mail> {
  const { default: PostalMime } = await import("postal-mime");
  const envelope = /^From .*\r?\n/.exec(bytes.subarray(0, 1000).toString("latin1"))?.[0] ?? "";
  const { subject, from, attachments, text, html, messageId } = await PostalMime.parse(bytes.subarray(envelope.length));
  // Some senders put an empty plain part beside the HTML.
  const body = text?.trim() || (html ? (await import("./html-text.js")).htmlAsText(html) : "");
  return {
    subject: subject ?? "(no subject)",
    from: [from?.name, from?.address && `<${from.address}>`].filter(Boolean).join(" "),
    attachments: attachments.map(({ filename, mimeType }) => filename ?? mimeType),
    body: body.trim(),
    messageId,
  };
}

/** A mail as the text of an event, and its Message-ID. */
export async function readMail(bytes: Buffer): Promise<{ text: string; key: string | undefined }> {
  const { subject, from, attachments, body, messageId } = await decodeMail(bytes).catch((error) =>
    refuse("usage", `The mail cannot be read: ${explain(error)}.`, "Send its text alone."),
  );
  const head = [
    subject,
    `From: ${from}`,
    ...(attachments.length > 0 ? [`Attachments: ${attachments.join(", ")}`] : []),
  ];
  return { text: `${head.join("\n")}\n\n${body}`, key: messageId };
}
