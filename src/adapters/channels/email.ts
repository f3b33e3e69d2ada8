import MarkdownIt from "markdown-it";
import { createTransport } from "nodemailer";
import { hashOf } from "../../system/hash.js";
import { oneLine } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import { type Channel, DeliveryError } from "./channel.js";
import { SEND_TIMEOUT } from "./http-post.js";

interface Refusal extends Error {
  responseCode?: number;
  command?: string;
  recipient?: string;
  rejectedErrors?: Refusal[];
}

const isPassing = ({ responseCode = 0 }: Refusal): boolean => responseCode < 500;

function isSameMailbox(typed: string, recipient: string): boolean {
  return (/<(.*)>/.exec(typed)?.[1] ?? typed).toLowerCase() === recipient.toLowerCase();
}

/** An agent's HTML stays text, no image is loaded, and a link shows its address. */
function htmlOf(text: string): string {
  const [title = "", ...body] = text.split("\n");
  const markdown = new MarkdownIt({ breaks: true }).disable("image");
  const { escapeHtml } = markdown.utils;
  let address = "";
  markdown.renderer.rules.link_open = (tokens, index) => {
    address = escapeHtml(String(tokens[index]?.attrGet("href")));
    return "";
  };
  markdown.renderer.rules.link_close = () => ` (<a href="${address}">${address}</a>)`;
  return `<p><strong>${escapeHtml(title)}</strong></p>\n${markdown.render(body.join("\n"))}`;
}

export function email({ url, to, from }: Extract<ChannelSetting, { type: "email" }>, dir: string): Channel {
  return {
    parts: (text) => [text],
    async send(text, message) {
      const keyOf = (address: string): string => `mail/${hashOf(url + address)}`;
      const waiting = to.filter((address) => !message.sent?.[keyOf(address)]);
      if (waiting.length === 0) return;
      const transport = createTransport({
        url,
        connectionTimeout: SEND_TIMEOUT,
        greetingTimeout: SEND_TIMEOUT,
        socketTimeout: SEND_TIMEOUT,
      });
      try {
        const subject = `heartbeat: ${oneLine(text.split("\n", 1)[0] ?? "", 120)}`;
        const { rejectedErrors = [] } = await transport.sendMail({
          envelope: { from: from ?? to[0], to: waiting },
          from: from ?? to[0],
          to,
          subject,
          text,
          html: message.markdown ? htmlOf(text) : undefined,
          messageId: `<${message.id}.${hashOf(dir + message.at)}@heartbeat.invalid>`,
          headers: { "Auto-Submitted": "auto-generated" },
        });
        // The server may take the mail for some and not for others. Only those are tried again.
        for (const address of waiting)
          if (!rejectedErrors.some(({ recipient = "" }) => isSameMailbox(address, recipient)))
            message.sent = { ...message.sent, [keyOf(address)]: "all" };
        if (rejectedErrors[0]) throw Object.assign(rejectedErrors[0], { rejectedErrors });
      } catch (error) {
        const refusal = (error as Refusal).rejectedErrors?.find(isPassing) ?? (error as Refusal);
        const { responseCode, command, recipient } = refusal;
        // One dead address must not hold up the mail of the others.
        const hasReachedSome = recipient && to.some((address) => message.sent?.[keyOf(address)]);
        const isAboutThisMail = responseCode === 552 || command === "DATA" || hasReachedSome;
        throw new DeliveryError(
          isPassing(refusal) ? "passing" : isAboutThisMail ? "message" : "setup",
          oneLine(recipient ? `For ${recipient}: ${refusal.message}` : refusal.message),
        );
      } finally {
        transport.close();
      }
    },
  };
}
