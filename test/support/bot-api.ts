import { sendJson, serve } from "./serve.ts";

export const OWNER = 42;
const BOT = { id: 123, is_bot: true, username: "my_bot" };

/** The Bot API: an update is kept until a later offset confirms it, and a long poll waits for one. */
export async function botApi() {
  const bot = {
    updates: [],
    sent: [],
    answered: [],
    timeouts: [],
    next: 700,
    moved: {},
    topics: [5],
    refuseStyles: false,
  };
  function refusalOf({ chat_id, message_thread_id, text, caption, entities = [], reply_markup }) {
    const shown = text ?? caption;
    const keys = reply_markup?.inline_keyboard.flat() ?? [];
    if (bot.moved[chat_id]) return "group chat was upgraded to a supergroup chat";
    if (message_thread_id && !bot.topics.includes(Number(message_thread_id))) return "message thread not found";
    if (!shown.trim() || shown.length > (text ? 4096 : 1024)) return "message is too long or empty";
    if (keys.some(({ callback_data }) => Buffer.byteLength(callback_data) > 64)) return "BUTTON_DATA_INVALID";
    if (entities.some(({ offset, length }) => bot.refuseStyles || length < 1 || offset + length > shown.length))
      return "can't parse entities";
  }
  const send = (message) => ({ message_id: bot.sent.push(message), chat: { id: Number(message.chat_id) } });
  const methods = {
    async getUpdates({ offset = 0, timeout = 0 }) {
      bot.timeouts.push(timeout);
      bot.updates = bot.updates.filter(({ update_id }) => update_id >= offset);
      for (let waited = 0; bot.updates.length === 0 && waited < timeout * 1000; waited += 50)
        await new Promise((resolve) => setTimeout(resolve, 50));
      return bot.updates.slice(0, 100);
    },
    getMe: () => BOT,
    sendMessage: send,
    sendDocument: send,
    answerCallbackQuery: ({ callback_query_id }) => bot.answered.push(callback_query_id),
  };
  const url = await serve(async (request, response) => {
    if (!request.url.startsWith("/bot123:dummy/"))
      return sendJson(response, 401, { ok: false, error_code: 401, description: "Unauthorized" });
    const method = request.url.replace("/bot123:dummy/", "");
    const raw = new Response(request.body, { headers: { "content-type": request.headers["content-type"] } });
    const body = method === "sendDocument" ? Object.fromEntries(await raw.formData()) : await raw.json();
    const refusal = method.startsWith("send") && refusalOf(body);
    if (!refusal) return sendJson(response, 200, { ok: true, result: await methods[method](body) });
    const parameters = { migrate_to_chat_id: bot.moved[body.chat_id] };
    sendJson(response, 400, { ok: false, error_code: 400, description: `Bad Request: ${refusal}`, parameters });
  });
  return Object.assign(bot, {
    url,
    settings: `notify: { type: telegram, url: "${url}", token: "123:dummy", chat: ${OWNER}, allow: [${OWNER}] }`,
    type: (text, id = OWNER, more = {}) =>
      bot.updates.push({
        update_id: bot.next++,
        message: { message_id: 1, date: 0, chat: { id: OWNER }, from: { id }, text, ...more },
      }),
    /** Replies to the bot's latest message, or to the one with that number. */
    reply: (text, message_id = bot.sent.length) =>
      bot.type(text, OWNER, {
        chat: { id: Number(bot.sent[message_id - 1].chat_id) },
        reply_to_message: { message_id, from: BOT },
      }),
    press: (data, id = OWNER) =>
      bot.updates.push({ update_id: bot.next++, callback_query: { id: `press${bot.next}`, from: { id }, data } }),
    replies: () => bot.sent.map(({ text }) => text),
  });
}
