import { oneLine } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import type { Environment } from "../../workspace/workspace.js";
import type { Channel } from "./channel.js";
import { httpPost } from "./http-post.js";
import { splitText } from "./text/split.js";

export type Setting<Type> = Extract<ChannelSetting, { type: Type }>;

function bearer(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}

export function ntfy(env: Environment, { url, token }: Setting<"ntfy">): Channel {
  return {
    // From 4,096 bytes on, ntfy turns a message into an attachment.
    parts: (text) => splitText(text, { size: 4095, measure: Buffer.byteLength }),
    async send(text, message) {
      // A header holds only ASCII, so the title travels as an RFC 2047 word.
      const title = `=?UTF-8?B?${Buffer.from(oneLine(message.text.split("\n", 1)[0] ?? "", 80)).toString("base64")}?=`;
      // ntfy would load an image and hide a link's address, and a cut could fall inside a block of code.
      const isSafe = message.markdown && text === message.text && !/\][(:]|<[a-z]/i.test(text);
      await httpPost(env, url, text, {
        title,
        ...(isSafe && { markdown: "yes" }),
        priority: message.urgent ? "high" : "default",
        ...bearer(token),
      });
    },
  };
}

export function webhook(env: Environment, { url, token }: Setting<"webhook">): Channel {
  return {
    parts: (text) => [text],
    async send(text, { id, kind, at, urgent = false }) {
      await httpPost(env, url, { id, kind, urgent, at: new Date(at), text }, bearer(token));
    },
  };
}
