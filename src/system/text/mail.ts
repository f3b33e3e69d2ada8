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

/** A mail as a person would read it, and its Message-ID. Attachments are named, not kept. */
export async function readMail(bytes: Buffer): Promise<{ text: string; key: string | undefined }> {
  const { default: PostalMime } = await import("postal-mime");
  const envelope = /^From .*\r?\n/.exec(bytes.subarray(0, 1000).toString("latin1"))?.[0] ?? "";
  const mail = await PostalMime.parse(bytes.subarray(envelope.length)).catch((error) =>
    refuse("usage", `The mail cannot be read: ${explain(error)}.`, "Send its text alone."),
  );
  const body = mail.text ?? (mail.html ? (await import("./html-text.js")).htmlAsText(mail.html) : "");
  const attachments = mail.attachments.map(({ filename, mimeType }) => filename ?? mimeType);
  const head = [
    mail.subject ?? "(no subject)",
    `From: ${[mail.from?.name, mail.from?.address && `<${mail.from.address}>`].filter(Boolean).join(" ")}`,
    ...(attachments.length > 0 ? [`Attachments: ${attachments.join(", ")}`] : []),
  ];
  return { text: `${head.join("\n")}\n\n${body.trim()}`, key: mail.messageId };
}
