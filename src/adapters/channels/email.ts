import { createTransport } from "nodemailer";
import { hashOf } from "../../system/hash.js";
import { oneLine } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import { type Channel, DeliveryError } from "./channel.js";
import { SEND_TIMEOUT } from "./http-post.js";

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
          messageId: `<${message.id}.${hashOf(dir + message.at)}@heartbeat.invalid>`,
          headers: { "Auto-Submitted": "auto-generated" },
        });
        // The server may take the mail for some and put others off. Only those are tried again.
        const later = rejectedErrors.filter(({ responseCode = 0 }) => responseCode < 500);
        for (const address of waiting)
          if (!later.some(({ recipient = "" }) => address === recipient || address.includes(`<${recipient}>`)))
            message.sent = { ...message.sent, [keyOf(address)]: "all" };
        if (later[0]) throw later[0];
      } catch (error) {
        const {
          responseCode = 0,
          command,
          message: said,
        } = error as Error & { responseCode?: number; command?: string };
        const isAboutThisMail = responseCode === 552 || command === "DATA";
        throw new DeliveryError(responseCode < 500 ? "passing" : isAboutThisMail ? "message" : "setup", oneLine(said));
      } finally {
        transport.close();
      }
    },
  };
}
