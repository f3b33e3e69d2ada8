import { randomToken } from "../../../system/hash.js";
import type { Listener } from "../../../workspace/settings/channel-settings.js";
import type { Message } from "../../../workspace/state/shapes.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";
import type { Channel } from "../channel.js";
import { DeliveryError } from "../channel.js";
import { httpPost } from "../http-post.js";
import { withoutMentions } from "../text/escape.js";
import type { Styled } from "../text/markdown.js";
import { renderMarkdown } from "../text/markdown.js";
import { splitText } from "../text/split.js";
import { textForChat } from "./next-step.js";
import type { Place } from "./places.js";
import { currentChat, noteItem, noteMove, placeIn } from "./places.js";

/** With `file`, the text is that document's caption. */
type Part = Styled & { file?: string };

const MOST_PARTS = 4;
const MOST_ENTITIES = 100;
const LOST_PLACE = /thread not found|TOPIC_(CLOSED|DELETED)|chat not found|Forbidden|not enough rights/;

function partsOf(text: string, markdown = false): Part[] {
  if (!markdown)
    return splitText(text, { size: 4096, escape: withoutMentions }).map((text) => ({ text, entities: [] }));
  const whole = renderMarkdown(text);
  const cut = (piece: string, start: number): Part => ({
    text: piece,
    entities: whole.entities
      .flatMap(({ type, offset, length }) => {
        const [from, to] = [Math.max(0, offset - start), Math.min(piece.length, offset + length - start)];
        return from < to ? { type, offset: from, length: to - from } : [];
      })
      .slice(0, MOST_ENTITIES),
  });
  if (whole.text.length > MOST_PARTS * 4096) {
    const [opening = ""] = splitText(whole.text.slice(0, 2000), { size: 900 });
    return [{ ...cut(opening, 0), text: `${opening}…\nThe whole text is in the file.`, file: text }];
  }
  let end = 0;
  return splitText(whole.text, { size: 4096 }).map((piece) => {
    const start = Math.max(end, whole.text.indexOf(piece, end));
    end = start + piece.length;
    return cut(piece, start);
  });
}

function keyboardOf({ buttons = {} }: Message): object | undefined {
  // Telegram refuses the whole message if a button's data is over 64 bytes.
  const keys = Object.entries(buttons).flatMap(([text, data]) =>
    Buffer.byteLength(data) <= 64 ? { text, callback_data: data } : [],
  );
  const rows = keys.flatMap((_, index) => (index % 3 === 0 ? [keys.slice(index, index + 3)] : []));
  return rows.length > 0 ? { inline_keyboard: rows } : undefined;
}

function post(
  env: Environment,
  { url, token }: Listener,
  { text, entities, file }: Part,
  name: string,
  common: object,
): Promise<string> {
  const api = `${url}/bot${token}`;
  if (!file)
    return httpPost(env, `${api}/sendMessage`, {
      ...common,
      text,
      entities,
      link_preview_options: { is_disabled: true },
    });
  const boundary = `part-${randomToken()}`;
  const field = (header: string, value: unknown): string =>
    `--${boundary}\r\nContent-Disposition: form-data; ${header}\r\n\r\n${typeof value === "string" ? value : JSON.stringify(value)}\r\n`;
  const fields = Object.entries({ ...common, caption: text, caption_entities: entities }).flatMap(([key, value]) =>
    value === undefined ? [] : field(`name="${key}"`, value),
  );
  const document = field(`name="document"; filename="${name.replace(/\W/g, "-")}.md"`, file);
  return httpPost(env, `${api}/sendDocument`, `${fields.join("")}${document}--${boundary}--\r\n`, {
    "content-type": `multipart/form-data; boundary=${boundary}`,
  });
}

export function telegram(workspace: Workspace, bot: Listener): Channel {
  const listens = bot.allow.length > 0;

  /** Follows a group that has moved, drops styles that are refused, and goes on to the next place if one is gone. */
  async function sendTo(places: [Place, ...Place[]], part: Part, name: string, keyboard?: object): Promise<string> {
    const [place, next, ...later] = places;
    const chat = currentChat(workspace, bot, place.chat);
    try {
      return await post(workspace.env, bot, part, name, {
        chat_id: chat,
        message_thread_id: place.topic,
        reply_markup: keyboard,
      });
    } catch (error) {
      if (!(error instanceof DeliveryError) || error.fault === "passing") throw error;
      const moved = /"migrate_to_chat_id" ?: ?(-?\d+)/.exec(error.answer)?.[1];
      if (moved && moved !== chat) {
        noteMove(workspace, bot, place.chat, moved);
        return sendTo(places, part, name, keyboard);
      }
      if (LOST_PLACE.test(error.answer)) {
        if (next) return sendTo([next, ...later], part, name, keyboard);
        throw new DeliveryError("setup", error.message);
      }
      if (error.fault !== "message" || part.entities.length === 0) throw error;
      return sendTo(places, { ...part, text: withoutMentions(part.text), entities: [] }, name, keyboard);
    }
  }

  return {
    parts: (text, message) =>
      partsOf(listens && message ? textForChat(message) : text, message?.markdown).map((part) => JSON.stringify(part)),
    async send(part, message, isLast) {
      const own: Place = { chat: bot.chat, topic: Number(bot.topic) || undefined };
      const asked = listens && !message.to ? placeIn(message.source) : undefined;
      const places: [Place, ...Place[]] = asked ? [asked, own] : [own];
      if (own.topic) places.push({ chat: own.chat });
      const keyboard = isLast && listens ? keyboardOf(message) : undefined;
      const answer = await sendTo(places, JSON.parse(part), message.item ?? "result", keyboard);
      const sent = message.item && JSON.parse(answer).result;
      if (message.item && sent?.chat) noteItem(workspace, bot, sent.chat.id, sent.message_id, message.item);
    },
  };
}
