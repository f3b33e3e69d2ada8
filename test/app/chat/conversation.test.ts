import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readReminder } from "../../../src/app/chat/reminder-words.ts";
import { botApi, OWNER } from "../../support/bot-api.ts";
import { inProcess } from "../../support/in-process.ts";
import { done, turns, use } from "../../support/model.ts";
import { MINUTE, workspace } from "../../support/space.ts";

async function chatting({ settings = "", ...options }) {
  const bot = await botApi();
  const space = await inProcess({ ...options, settings: `${bot.settings}\n${settings}` });
  delete space.passedIn.channel;
  return { bot, space };
}

test("a day on Telegram is the one in the manual", async () => {
  const work = [
    { outcome: "blocked", summary: "Slate or tile?" },
    done("**Hale & Sons** are the cheapest:\n\n- Hale & Sons: £4,200\n- Topline: £4,900"),
    done("Hale & Sons can start on 18 January."),
  ];
  const { bot, space } = await chatting({
    settings: 'digest: { at: "18:00" }\nreflect: { runner: rules }',
    routines: "- Put the bins out\n  - remind: mondays at 7pm",
    predicates: { "shop.sh": '[ -s ../down ] || exit 0; echo "HTTP 502 from shop.example.com"; exit 1' },
    model: {
      work: () => work.shift(),
      triage: ({ data }) => ({
        verdicts: data.findings.map(({ finding }) => ({
          finding,
          verdict: "handle",
          action: "notify",
          reason: "The shop is down.",
        })),
      }),
    },
  });
  const lines = [];
  async function at(time, said?, how = "type") {
    space.advance(Date.parse(`2027-01-04T${time}Z`) - space.now());
    const seen = bot.sent.length;
    if (said) {
      lines.push(`${time} you  ${how === "reply" ? "↩ " : ""}${said}`);
      bot[how](said);
    }
    await space.pulse();
    for (const { text, reply_markup } of bot.sent.slice(seen)) {
      const keys = reply_markup?.inline_keyboard.map((row) => row.map((key) => `[${key.text}]`).join(" ")) ?? [];
      lines.push(`${time} bot  ${[text, ...keys].join("\n").replace(/\n(?=.)/g, `\n${" ".repeat(11)}`)}`);
    }
  }
  await at("09:00", "Get quotes for the roof");
  await at("09:05", "Slate", "reply");
  await at("09:10", "When can they start?", "reply");
  await at("09:15", "/remind call the roofer at 2pm");
  for (const [index, time] of ["11:00", "11:05", "11:10", "11:15", "11:20", "11:25"].entries()) {
    space.write("../down", index % 2 ? "" : "yes");
    await at(time);
  }
  for (const time of ["11:55", "14:00", "18:00"]) await at(time);

  // Ids are random, and the count of pulses is that of the few which are played.
  let day = lines.join("\n\n").replace(/, \d+ pulses missed| \(\d+ missed\)/g, "");
  for (const [index, [, id]] of [...day.matchAll(/Queued (\w+)/g)].entries())
    day = day.replaceAll(id, ["k3f9", "m7q2"][index]);
  const page = readFileSync(new URL("../../../docs/messages.md", import.meta.url), "utf8");
  expect(day).toBe(/## A day on Telegram.*?```\n(.*?)\n```/s.exec(page)?.[1]);
});

test("in a group only what is meant for the bot is heard, and is answered in that topic, also after a move", async () => {
  const { bot, space } = await chatting({ model: { work: () => done("**Cheap**: [it](https://a.example) /pause") } });
  const group = { chat: { id: -7 }, is_topic_message: true, message_thread_id: 5 };
  bot.moved[-7] = -1007;
  for (const text of ["/pause@other_bot", "Lunch?", "@my_bot Compare"]) bot.type(text, OWNER, group);
  await space.pulse();
  const there = { chat_id: "-1007", message_thread_id: 5 };
  expect(bot.sent).toMatchObject([
    { ...there, text: expect.stringMatching(/^Queued \w+: Compare$/) },
    {
      ...there,
      text: expect.stringMatching(/\nCheap: it \(https:\/\/a.example\) \/pause$/),
      entities: [{ type: "bold" }, { type: "bold", length: 5 }, { type: "code", length: 6 }],
    },
  ]);
  bot.topics = [];
  bot.type("/status", OWNER, group);
  await space.pulse();
  expect(bot.sent.at(-1)).toMatchObject({ chat_id: "42", text: expect.stringMatching(/^Healthy/) });
});

test("a long result is split, also if styles are refused, any part takes a reply, and a very long one is a file", async () => {
  const results = [300, 1500].map((times) => "A **line** of the answer.\n".repeat(times).trim());
  const work = results.map((result) => done(result));
  const { bot, space } = await chatting({ queue: "- Long\n  - id: l1", model: { work: () => work.shift() } });
  bot.refuseStyles = true;
  await space.pulse();
  expect([bot.sent.length, bot.replies().join("")]).toEqual([2, `Long (l1)\n${results[0].replaceAll("*", "")}`]);
  bot.reply("More", 1);
  space.advance(5 * MINUTE);
  await space.pulse();
  expect(bot.sent[2].text).toContain("goes on from l1");
  expect(await bot.sent[3].document.text()).toContain(results[1]);
});

test("a reminder returns to the topic that set it, can be put off, and no reply names a shell command", async () => {
  const { bot, space } = await chatting({ routines: "- Count\n  - id: count\n  - every: 30d\n  - run: echo 3" });
  const say = async (text, how = "type") => {
    const seen = bot.sent.length;
    bot[how](text);
    await space.pulse();
    return bot.sent[seen].text;
  };
  bot.type("/remind every 2h stretch", OWNER, { chat: { id: -7 }, is_topic_message: true, message_thread_id: 5 });
  await space.pulse();
  space.advance(120 * MINUTE);
  await space.pulse();
  expect(bot.sent.at(-1)).toMatchObject({
    chat_id: "-7",
    message_thread_id: 5,
    text: expect.stringMatching(/^Reminder: stretch/),
  });
  expect(await say("/snooze 20m", "reply")).toMatch(/^I will remind you on .*: stretch$/);
  const [id] = (await say("/run count")).split(" ");
  expect(await say(`/show_${id}`)).toBe(`Count (${id}): done\n3`);
  expect(await say(`/cancel ${id}`)).toBe(`${id} is done already.`);
  expect(await say(`/undo ${id}`)).toContain(`no record that ${id} merged anything`);
  expect(await say(`/run ${id}`)).toContain(`Next: /retry ${id}`);
  expect(await say(`/retry ${id}`)).toBe(`Retrying ${id}.`);
  expect(await say("/show nope")).toBe('There is no item "nope". /list shows the ids.');
  expect(await say("/snooze")).toBe("No alert is being repeated.");
  expect(bot.replies().join("\n")).not.toContain("heartbeat ");
});

test("/undo takes back what was merged", async () => {
  const work = turns(use("Write", { file_path: "notes.txt", content: "A line\n" }), done("Wrote the notes."));
  const bot = await botApi();
  const queue = "- Notes\n  - id: n1\n  - agent: general";
  const space = await workspace({ settings: bot.settings, queue, model: { work } });
  await space.pulse();
  expect(space.exists("notes.txt")).toBe(true);
  bot.reply("/undo");
  await space.pulse();
  expect([bot.replies().at(-1), space.exists("notes.txt")]).toEqual([expect.stringMatching(/^Undid n1/), false]);
});

test.each([
  ["call mum tomorrow 9am", { title: "call mum", at: "tomorrow 9am" }],
  ["march to the shop at 5", { title: "march to the shop", at: "at 5pm" }],
  ["renew on 3 march", { title: "renew", at: "on 3 march 09:00" }],
  ["in 20m tea", { title: "tea", at: "in 20m" }],
  ["me to pay rent on friday", { title: "pay rent", at: "on friday 09:00" }],
  ["pay rent on the 1st of every month", { title: "pay rent", every: "on the 1st of every month at 9am" }],
  ["every day at 9 run the backup", { title: "run the backup", every: "every day at 9" }],
  ["call May every friday at 5", { title: "call May", every: "every friday at 5pm" }],
  ["every monday at 7am 10 minutes of yoga", { title: "10 minutes of yoga", every: "every monday at 7am" }],
  ["check in twice a day", { title: "check in", every: "twice a day" }],
  ["every monday at 9am bins", { title: "bins", every: "every monday at 9am" }],
])("/remind %s", (typed, reminder) => {
  expect(readReminder(typed, "UTC", Date.parse("2027-01-04T09:00Z"))).toEqual(reminder);
});

test("/remind refuses a time that it reads only in part", () => {
  expect(() => readReminder("pay rent on the eve of every month", "UTC", 0)).toThrow("only a part of that time");
  expect(() => readReminder("water the fern every 3 days at 9am", "UTC", 0)).toThrow("counts days from a start");
});
