import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { sendJson, serve } from "../../support/serve.ts";
import { workspace } from "../../support/space.ts";

const OWNER = 42;

/** The Bot API: an update is kept until a later offset confirms it, and a long poll waits for one. */
async function botApi() {
  const bot = { updates: [], sent: [], answered: [], timeouts: [], next: 700 };
  const methods = {
    async getUpdates({ offset = 0, timeout = 0 }) {
      bot.timeouts.push(timeout);
      bot.updates = bot.updates.filter(({ update_id }) => update_id >= offset);
      for (let waited = 0; bot.updates.length === 0 && waited < timeout * 1000; waited += 50)
        await new Promise((resolve) => setTimeout(resolve, 50));
      return bot.updates.slice(0, 100);
    },
    sendMessage: (message) => bot.sent.push(message),
    answerCallbackQuery: ({ callback_query_id }) => bot.answered.push(callback_query_id),
  };
  const url = await serve(async (request, response) => {
    const body = JSON.parse(request.body);
    const tooLong = body.reply_markup?.inline_keyboard
      .flat()
      .some(({ callback_data }) => Buffer.byteLength(callback_data) > 64);
    if (tooLong) return sendJson(response, 400, { ok: false, description: "Bad Request: BUTTON_DATA_INVALID" });
    sendJson(response, 200, { ok: true, result: await methods[request.url.replace("/bot123:dummy/", "")](body) });
  });
  return Object.assign(bot, {
    settings: `notify: { type: telegram, url: "${url}", token: "123:dummy", chat: ${OWNER}, allow: [${OWNER}] }`,
    type: (text, id = OWNER, more = {}) =>
      bot.updates.push({
        update_id: bot.next++,
        message: { message_id: 1, date: 0, chat: { id: OWNER }, from: { id }, text, ...more },
      }),
    press: (data, id = OWNER) =>
      bot.updates.push({ update_id: bot.next++, callback_query: { id: `press${bot.next}`, from: { id }, data } }),
    replies: () => bot.sent.map(({ text }) => text),
  });
}

test("commands cost no model call, only the owner is heard, and none can set a command", async () => {
  const bot = await botApi();
  const space = await workspace({
    settings: bot.settings,
    model: {},
    queue: "- Old\n  - id: old1\n  - status: blocked",
  });
  bot.type("/pause for 2h");
  bot.type("/queue Sent by a stranger", 7);
  bot.type("/queue Forwarded", OWNER, { forward_origin: { type: "user" } });
  bot.type("/queue@my_bot p1 research Find --run x\n- run: touch pwned");
  for (const command of ["/status", "/digest", "/cancel old1", "/approve zzzz", "hello"]) bot.type(command);
  await space.pulse({ times: 2 });
  expect(await space.items()).toMatchObject([
    { title: "Find --run x", priority: "p1", agent: "research", run: null, prompt: "- run: touch pwned" },
    { status: "cancelled" },
  ]);
  expect(bot.replies()).toEqual(
    [
      /^Paused/,
      /^Queued \w+: Find/,
      /^Healthy · paused/,
      /1 queued/,
      /^Cancelled old1/,
      /no item "zzzz"/,
      /^\/queue /,
    ].map((reply) => expect.stringMatching(reply)),
  );
  expect([space.model.requests, bot.updates]).toEqual([[], []]);
});

test("a command takes effect once, also when a crash has lost the offset", async () => {
  const bot = await botApi();
  const space = await workspace({
    settings: bot.settings,
    queue: "- Once\n  - id: o1\n  - run: echo >> ran\n  - status: failed",
  });
  bot.type("/queue One thing");
  bot.type("/retry o1");
  await space.pulse();
  rmSync(space.path(".heartbeat/chat"), { recursive: true });
  await space.pulse();
  expect([(await space.items()).length, space.read("ran")]).toEqual([2, "\n"]);
});

test("an approval notice has buttons, and one for an earlier plan is refused", async () => {
  const bot = await botApi();
  const files = { "prompts/agents/general.md": "---\nautonomy: confirm\n---\nWork." };
  const space = await workspace({ settings: bot.settings, files, queue: "- Careful\n  - id: c1", model: {} });
  const approveButton = () =>
    bot.sent.findLast(({ reply_markup }) => reply_markup).reply_markup.inline_keyboard[0][0].callback_data;
  await space.pulse();
  expect(bot.replies()).toEqual(["Needs your yes: Careful\nPlan: 1. Change one file.\n→ /approve c1"]);
  const first = approveButton();
  bot.type("/answer c1 Change two files instead");
  await space.pulse();
  bot.press(first);
  bot.press(approveButton(), 7);
  await space.pulse();
  expect([bot.replies().at(-1), (await space.item("c1")).status]).toEqual([
    expect.stringContaining("has changed since"),
    "review",
  ]);
  bot.press(approveButton());
  await space.pulse();
  expect([(await space.item("c1")).status, bot.answered.length]).toEqual(["done", 2]);
});

test.each([["run"], ["serve", "--port", "0"]])("%s long-polls, and answers between pulses", async (...command) => {
  const bot = await botApi();
  const space = await workspace({ settings: bot.settings });
  const process = space.cli(...command);
  await expect.poll(() => bot.timeouts).toContain(25);
  bot.type("/status");
  await expect.poll(bot.replies).toHaveLength(1);
  process.child.kill("SIGTERM");
  expect(await process).toMatchObject({ code: 0, stderr: "" });
});
