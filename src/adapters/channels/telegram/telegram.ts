import type { Listener } from "../../../workspace/settings/channel-settings.js";
import type { Channel } from "../channel.js";
import { httpPost } from "../http-post.js";
import { splitText } from "../split.js";
import { withoutMentions } from "../web.js";

export function telegram({ url, token, chat, allow }: Listener): Channel {
  return {
    // With no parse_mode there is no markup, so none can be broken.
    parts: (text) => splitText(text, { size: 4096, escape: withoutMentions }),
    async send(text, { buttons = {} }, isLast) {
      // Telegram refuses the whole message if a button's data is over 64 bytes.
      const row = Object.entries(buttons).flatMap(([label, data]) =>
        Buffer.byteLength(data) <= 64 ? { text: label, callback_data: data } : [],
      );
      const keyboard = isLast && allow.length > 0 && row.length > 0 ? { reply_markup: { inline_keyboard: [row] } } : {};
      const shown = allow.length > 0 ? text.replace(/→ heartbeat (?=approve|answer|retry)/g, "→ /") : text;
      await httpPost(`${url}/bot${token}/sendMessage`, {
        chat_id: chat,
        text: shown,
        link_preview_options: { is_disabled: true },
        ...keyboard,
      });
    },
  };
}
