import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { dovecot, lacksDovecot, PASSWORD } from "../support/dovecot.ts";
import { inProcess } from "../support/in-process.ts";
import { done } from "../support/model.ts";
import { serve } from "../support/serve.ts";
import { DAY, folder, HOUR, MINUTE, start } from "../support/space.ts";
import { BIN } from "../support/tools.ts";

const PAGE = readFileSync(new URL("../../docs/recipes.md", import.meta.url), "utf8");
const COMMANDS = Array.from(PAGE.matchAll(/^```sh\n(.*?)^```$/gms), ([, block]) => block).join("");

test.skipIf(lacksDovecot)("the recipes' commands do what the page says", async () => {
  const model = {
    work: ({ data }) => done(`Did: ${data.item.title}`),
    plan: () => done("A plan.", { confidence: 0.1 }),
  };
  // The commands read the real clock, so the workspace's starts there.
  const space = await inProcess({ at: new Date().toISOString(), model });
  const machine = folder(space.root, space.env);
  symlinkSync(BIN, machine.path("bin/heartbeat"));
  machine.write("app.log", "");
  machine.script("bin/docker", `echo "$@" >>${machine.path("restarts")}`);
  machine.script("home/code/site/test.sh", "exit 0");
  const site = folder(join(space.env.HOME, "code/site"), space.env);
  site.git("init");
  site.commit();

  const world = { isDown: false, entries: ["Old"] };
  const origin = await serve(({ url }, response) => {
    const entries = world.entries.map((title) => `<item><title>${title}</title><guid>${title}</guid></item>`);
    if (url === "/feed")
      return response.end(`<rss version="2.0"><channel><title>News</title>${entries.join("")}</channel></rss>`);
    const isUp = !world.isDown || (url === "/service" && machine.exists("restarts"));
    response.writeHead(isUp ? 200 : 502).end();
  });
  const mail = await dovecot();
  const standIns = {
    "your app password": PASSWORD,
    "imap.example.com": `imap://127.0.0.1:${mail.port}`,
    "me@example.com": "owner",
    "https://shop.example.com": `${origin}/site`,
    "http://localhost:3000": `${origin}/service`,
    "https://example.com/feed.xml": `${origin}/feed`,
    "/var/log/app.log": machine.path("app.log"),
  };
  const script = Object.entries(standIns).reduce((text, [from, to]) => text.split(from).join(to), COMMANDS);
  expect(script).not.toMatch(/example\.|localhost/);
  const typed = await start("/bin/sh", ["-ec", script], { cwd: space.dir, env: space.env });
  expect(typed.code, typed.stderr).toBe(0);
  expect(space.git("status", "--short")).toBe("");

  // On a Sunday evening, the scripts and the summary's gate note how things stand.
  const today = Math.floor(space.now() / DAY) * DAY;
  const monday = today + (15 - new Date(today).getUTCDay()) * DAY;
  space.time = monday - 6 * HOUR;
  await space.pulse();
  expect(space.calls().filter(({ tier }) => tier !== "reflect")).toEqual([]);

  Object.assign(world, { isDown: true, entries: ["Fresh", "Old"] });
  machine.write("app.log", "ERROR the basket is lost\n");
  site.script("test.sh", "echo one test fails; exit 1");
  site.commit();
  await mail.client.append("INBOX", "From: billing@example.com\r\nSubject: Invoice 114\r\n\r\nPlease pay.\r\n");
  space.time = monday + 7 * HOUR + 30 * MINUTE;
  await space.pulse();
  world.isDown = false;
  space.time = monday + 19 * HOUR;
  await space.pulse();

  const sent = space.sent().join("\n");
  for (const text of [
    "Did: Morning briefing",
    "Did: Summarise the new mail",
    "HTTP 502",
    "the basket is lost",
    "Fresh",
  ])
    expect(sent).toContain(text);
  expect(sent).toMatch(/Reminder.*: Call the dentist/);
  expect(sent).toContain("Reminder: Put the bins out");
  expect(sent).not.toMatch(/Old|broken/);
  expect(machine.lines("restarts")).toEqual(["restart shop"]);
  expect(JSON.stringify(space.calls("work").at(-1).data)).toContain("Invoice 114");
  const waiting = (await space.items()).filter(({ status }) => status === "review");
  expect(waiting.map(({ source }) => source.split(":")[0]).sort()).toEqual(["failing-tests.sh", "imap.sh"]);
});
