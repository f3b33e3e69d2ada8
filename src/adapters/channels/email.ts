import { createTransport } from "nodemailer";
import { oneLine } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import { type Channel, DeliveryError } from "./channel.js";
import { SEND_TIMEOUT } from "./http-post.js";

export function email({ url, to, from }: Extract<ChannelSetting, { type: "email" }>): Channel {
  return {
    parts: (text) => [text],
    async send(text, { id }) {
      const transport = createTransport({
        url,
        connectionTimeout: SEND_TIMEOUT,
        greetingTimeout: SEND_TIMEOUT,
        socketTimeout: SEND_TIMEOUT,
      });
      try {
        const subject = `heartbeat: ${oneLine(text.split("\n", 1)[0] ?? "", 120)}`;
        await transport.sendMail({
          from: from ?? to[0],
          to,
          subject,
          text,
          messageId: `<${id}@heartbeat.invalid>`,
          headers: { "Auto-Submitted": "auto-generated" },
        });
      } catch (error) {
        const { responseCode = 0, message } = error as Error & { responseCode?: number };
        throw new DeliveryError(
          responseCode < 500 ? "passing" : responseCode === 552 ? "message" : "setup",
          oneLine(message),
        );
      } finally {
        transport.close();
      }
    },
  };
}
