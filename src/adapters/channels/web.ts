import { oneLine } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import type { Channel } from "./channel.js";
import { httpPost } from "./http-post.js";
import { splitText } from "./split.js";

type Setting<Type> = Extract<ChannelSetting, { type: Type }>;

/** Puts an invisible break behind each @ that could start a mention. a@b.org and @types/node stay whole. */
export function withoutMentions(text: string): string {
  return text.replace(/(?<![\w.])@(?=\w)(?![\w.-]+\/\w)|@(?=everyone|here|channel)/g, "@\u200b");
}

function bearer(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}

export function slack({ url }: Setting<"slack">): Channel {
  const escaped = (text: string): string =>
    withoutMentions(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return {
    parts: (text) => splitText(text, { size: 3000, escape: escaped }),
    async send(text) {
      await httpPost(url, { text, mrkdwn: false, unfurl_links: false, unfurl_media: false });
    },
  };
}

export function discord({ url }: Setting<"discord">): Channel {
  const escaped = (text: string): string =>
    text
      .split(/(https?:\/\/[^\s<>[\]`|]+)/)
      .map((piece, index) => (index % 2 ? piece : withoutMentions(piece).replace(/[\\*_~`|[\]<>#]|^-/gm, "\\$&")))
      .join("");
  const suppressEmbeds = 4;
  return {
    parts: (text) => splitText(text, { size: 2000, escape: escaped }),
    async send(content) {
      // Without wait=true, Discord answers before it knows whether the message was saved.
      const address = new URL(url);
      address.searchParams.set("wait", "true");
      await httpPost(address.href, { content, allowed_mentions: { parse: [] }, flags: suppressEmbeds });
    },
  };
}

export function ntfy({ url, token }: Setting<"ntfy">): Channel {
  return {
    // From 4,096 bytes on, ntfy turns a message into an attachment.
    parts: (text) => splitText(text, { size: 4095, measure: Buffer.byteLength }),
    async send(text, message) {
      // A header holds only ASCII, so the title travels as an RFC 2047 word.
      const title = `=?UTF-8?B?${Buffer.from(oneLine(message.text.split("\n", 1)[0] ?? "", 80)).toString("base64")}?=`;
      await httpPost(url, text, { title, priority: message.urgent ? "high" : "default", ...bearer(token) });
    },
  };
}

export function webhook({ url, token }: Setting<"webhook">): Channel {
  return {
    parts: (text) => [text],
    async send(text, { id, kind, at, urgent = false }) {
      await httpPost(url, { id, kind, urgent, at: new Date(at), text }, bearer(token));
    },
  };
}
