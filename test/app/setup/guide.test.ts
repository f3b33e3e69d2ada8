import { statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { botApi, OWNER } from "../../support/bot-api.ts";
import { serve } from "../../support/serve.ts";
import { scratch, spaceAt, start } from "../../support/space.ts";
import { KEYS, terminal } from "../../support/terminal.ts";
import { BIN } from "../../support/tools.ts";

const { enter, down, space: pick, interrupt } = KEYS;

function newcomer(variables = {}) {
  const { root, env } = scratch();
  const options = { cwd: root, env: { ...env, ...variables } };
  return Object.assign(spaceAt(join(root, "space"), env), {
    guided: (flags) => terminal(`exec node ${BIN} init space --no-install ${flags}`, options),
    init: (...flags) => start(process.execPath, [BIN, "init", "space", ...flags], options),
  });
}

test("Ctrl-C keeps what is done, and the next run takes only the sender of the code for the owner", async () => {
  const bot = await botApi();
  const space = newcomer({ BOT_API_URL: bot.url });
  const first = space.guided("--runner rules");
  await first.on("Where should messages go?", enter);
  await first.on("The bot's token", "123:wrong", enter);
  await first.on("Telegram does not know this token");
  await first.on("The bot's token", "123:dummy", enter);
  await first.on("Waiting for your message", interrupt);
  expect(await first.ended).toBe(130);
  expect(first.screen()).toContain("To go on: heartbeat init");
  expect(first.screen()).not.toContain("123:dummy");
  expect(space.read()).not.toContain("notify");
  expect(space.git("status", "--porcelain")).toBe("");

  bot.type("/start", 666, { chat: { id: 666 } });
  const second = space.guided("--runner rules --no-pulse");
  await second.on("Where should messages go?", enter);
  await second.on("BOT_TOKEN is set", enter);
  await second.on("Ignored a message from a user (id 666)");
  const [, code] = /\?start=(\d+)/.exec(second.screen());
  bot.type("/start 12345678", 666, { chat: { id: 666 } });
  bot.type(code, 667, { chat: { id: -100 } });
  bot.type(code, 668, { chat: { id: 668 }, forward_origin: {} });
  bot.type(`/start ${code}`);
  await second.on("Start with any of these?", down, pick, enter);
  await second.on("A folder on that disk", "/nowhere", enter);
  await second.on("There is no /nowhere");
  await second.on("A folder on that disk", enter);
  expect(await second.ended).toBe(0);

  expect(bot.sent).toMatchObject([{ chat_id: String(OWNER), text: expect.stringContaining("Hello") }]);
  expect(bot.updates).toEqual([]);
  expect(await space.json("config", "get", "notify")).toMatchObject({ chat: OWNER, allow: [OWNER] });
  expect(space.git("log", "--patch")).not.toContain("123:dummy");
  expect(space.git("ls-files", "predicates")).toMatch(/disk-root-\w+\.sh/);
  expect(statSync(space.path(".env")).mode & 0o777).toBe(0o600);

  const commits = space.commits();
  const third = space.guided("");
  await third.on("Who does the agents' work?", enter);
  await third.on("Messages go to telegram, as before");
  await third.on("Start with any of these?", interrupt);
  expect(await third.ended).toBe(130);
  expect(space.commits()).toBe(commits);
});

test("flags take the steps off a terminal, keep secrets out of git, and change nothing the second time", async () => {
  const posted = [];
  const url = await serve(({ method, body }, response) => {
    if (method === "POST") posted.push(String(body));
    response.end('<rss version="2.0"><channel><title>News</title></channel></rss>');
  });
  const space = newcomer({ NTFY_URL: `${url}/hidden-topic` });
  const flags = ["--runner", "claude", "--channel", "ntfy", "--briefing", "bees", "--site", url];
  flags.push("--feed", `${url}/feed?key=hidden'#key`);
  expect(await space.init(...flags)).toMatchObject({ code: 0, stderr: expect.stringContaining("has no login") });
  expect(posted).toEqual([expect.stringContaining("Hello")]);
  expect(space.git("log", "--patch")).not.toMatch(/hidden-topic|key=hidden/);
  expect(space.read()).toMatch(/- .*Morning briefing\n.*every: daily at 8am.*Cover: bees/s);
  const { predicates } = await space.json("check");
  expect(predicates.filter(({ name }) => /^(site|feed)-/.test(name))).toMatchObject([
    { state: "quiet" },
    { state: "quiet" },
  ]);

  const before = [space.commits(), space.read(".env")];
  expect((await space.init(...flags)).code).toBe(0);
  expect([space.commits(), space.read(".env")]).toEqual(before);
});

test("a channel that refuses the first message is not kept, and the other steps are still taken", async () => {
  const space = newcomer({ SLACK_URL: await serve((_, response) => response.writeHead(404).end("no_service")) });
  expect(await space.init("--channel", "pigeon")).toMatchObject({ code: 2, stderr: expect.stringContaining("ntfy") });
  expect(space.exists(".")).toBe(false);

  const { code, stderr } = await space.init("--channel", "slack", "--briefing", "bees", "--disk", "/");
  expect(code).toBe(1);
  expect(stderr).toMatch(/no_service.*A briefing needs an agent/s);
  expect(space.read() + space.read(".env")).not.toContain("SLACK_URL");
  expect(space.git("ls-files", "predicates")).toMatch(/disk-root-\w+\.sh/);
});

test("--no-guide asks nothing on a terminal", async () => {
  const run = newcomer().guided("--no-guide");
  expect(await run.ended).toBe(0);
  expect(run.screen()).toMatch(/Made a workspace[^?]*Next:/);
});

test("a terminal that reports no size is readable, and Ctrl-D stops as Ctrl-C does", async () => {
  const { root, env } = scratch();
  const run = terminal(`stty cols 0 rows 0; exec node ${BIN} init space --runner rules`, { cwd: root, env });
  await run.on("Where should messages go?", "\x04");
  expect(await run.ended).toBe(130);
  expect(run.screen()).toContain("What was done is kept");
});
