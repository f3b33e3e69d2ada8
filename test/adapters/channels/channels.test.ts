import { expect, test } from "vitest";
import { deliver } from "../../../src/adapters/channels/deliver.ts";
import { notify } from "../../../src/workspace/alerts/alerts.ts";
import { sendJson, serve } from "../../support/serve.ts";
import { mailServer, service } from "../../support/services.ts";
import { HOUR, MINUTE, workspace } from "../../support/space.ts";

const AT = "2027-01-04T09:00Z";
const TITLE = "日本語 👩‍👩‍👧 _*[<@everyone & <!channel> \\";
const LONG = [...Array(300).fill(TITLE), "👩‍👩‍👧*".repeat(700), "end"].join("\n");

const texts = ({ received }) => received.map(({ text }) => text);
const whole = (server) => texts(server).join("").replaceAll("\u200b", "");

async function telling(servers, text, settings = "") {
  const space = await workspace({
    settings: `notify: [${servers.map(({ setting }) => setting)}]\n${settings}`,
    at: AT,
  });
  notify(await space.open(), { kind: "alert", text });
  return space;
}

test.each(["telegram", "slack", "discord", "ntfy", "webhook", "email"])(
  "%s takes 20 KB with emoji, markup and mentions as that text",
  async (type) => {
    expect(Buffer.byteLength(LONG)).toBeGreaterThan(20_000);
    const server = type === "email" ? await mailServer() : await service(type);
    const space = await telling([server], LONG);
    await space.pulse();
    expect(whole(server)).toBe(LONG);
    expect(server.received.filter(({ mentions, text }) => mentions || /^[\u200d]|\ufffd/.test(text))).toEqual([]);
    if (type === "ntfy" || type === "email") expect(server.received[0].title).toContain(TITLE);
    expect(await space.status()).toMatchObject({ healthy: true, unsent: 0 });
  },
);

test("a command gets the text on stdin, and a file has it appended", async () => {
  const space = await telling(
    [
      { setting: `{ type: command, run: 'cat > "$HEARTBEAT_KIND.txt"' }` },
      { setting: "{ type: file, path: ~/notes/beat.txt }" },
    ],
    `$(touch pwned) ${LONG}`,
  );
  await space.pulse();
  expect([space.read("alert.txt"), space.exists("pwned")]).toEqual([`$(touch pwned) ${LONG}\n`, false]);
  expect(space.read("../home/notes/beat.txt")).toContain(LONG);
});

test("retry_after is honoured, and a message goes on at the part where it stopped", async () => {
  const server = await service("telegram");
  server.interfere = (response) =>
    server.requests === 2 && !sendJson(response, 429, { ok: false, parameters: { retry_after: 900 } });
  const space = await telling([server], LONG);
  await space.pulse({ times: 3 });
  expect(server.requests).toBe(2);
  space.advance(5 * MINUTE);
  await space.pulse();
  expect(whole(server)).toBe(LONG);
});

test("a short rate limit is sat out", async () => {
  const server = await service("discord");
  server.interfere = (response) => server.requests === 1 && !sendJson(response, 429, { retry_after: 0.2 });
  await (await telling([server], "Hello")).pulse();
  expect(texts(server)).toEqual(["Hello"]);
});

test("a channel that is down holds up no other, is told of once, and catches up", async () => {
  const [mail, up] = [await mailServer(), await service("ntfy")];
  mail.refuseWith = 451;
  const space = await telling([mail, up], "First");
  await space.pulse({ times: 6 });
  expect(texts(up)).toEqual(["First", expect.stringContaining("do not get through to email")]);
  expect((await space.status()).healthy).toBe(false);
  mail.refuseWith = undefined;
  await space.pulse({ times: 12 });
  expect([texts(mail), await space.status()]).toMatchObject([["First"], { healthy: true, unsent: 0 }]);
});

test("messages wait out a wrong token, which is never shown, and arrive once it is right", async () => {
  const server = await service("telegram");
  const space = await telling([{ setting: server.setting.replace("123:dummy", "123:wrong") }], "Kept");
  await space.pulse({ times: 6 });
  expect([server.requests, (await space.status()).problems]).toEqual([
    1,
    [expect.stringMatching(/^(?!.*123:wrong).*answered 401/)],
  ]);
  space.edit((text) => text.replace("123:wrong", "123:dummy"));
  await space.pulse();
  expect([texts(server), (await space.status()).healthy]).toEqual([["Kept"], true]);
});

test("the outbox survives a crash in the middle of sending", async () => {
  const server = await service("webhook");
  const space = await workspace({
    settings: `notify: ${server.setting}`,
    predicates: { "p.sh": "# heartbeat: route=notify\necho news; exit 1" },
  });
  const pulse = space.cli("pulse", "--wait");
  server.interfere = () => server.requests === 1 && pulse.child.kill("SIGKILL");
  await pulse;
  await deliver(await space.open());
  expect(texts(server)).toEqual([expect.stringMatching(/^p.sh: news\n→ heartbeat snooze \w+$/)]);
});

test("outside the active hours only an urgent message goes out", async () => {
  const server = await service("ntfy");
  const space = await telling([server], "Can wait", "activeHours: 12:00-22:00");
  notify(await space.open(), { kind: "alert", text: "Cannot", urgent: true });
  await space.pulse();
  expect(texts(server)).toEqual(["Cannot"]);
  space.advance(3 * HOUR);
  await space.pulse();
  expect(texts(server)).toEqual(["Cannot", "Can wait"]);
});

test("broken settings are told of once, through the last channels that worked", async () => {
  const server = await service("ntfy");
  const space = await workspace({ settings: `notify: [${server.setting}]`, at: AT });
  await space.pulse();
  space.edit((text) => text.replace("notify: [", "notify: [["));
  for (let beat = 0; beat < 3; beat++) await space.pulse().catch(() => undefined);
  expect(texts(server)).toEqual([expect.stringMatching(/^HEARTBEAT.md:\d+: /)]);
});

test("each pulse pings, with /fail while something is broken, and at most five times a minute", async () => {
  const paths = [];
  const url = await serve((request, response) => sendJson(response, 200, paths.push(request.url)));
  const space = await workspace({ settings: `ping: $\{PING}`, files: { ".env": `PING=${url}/some-uuid` }, at: AT });
  await space.pulse({ times: 2 });
  await space.pulse();
  space.script("predicates/p.sh", "exit 9");
  space.advance(MINUTE);
  await space.pulse();
  expect(paths).toEqual(["/some-uuid", "/some-uuid", "/some-uuid/fail"]);
});
