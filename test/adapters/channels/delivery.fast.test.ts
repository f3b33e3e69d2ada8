import { expect, test } from "vitest";
import { deliver } from "../../../src/adapters/channels/deliver.ts";
import { withoutMentions } from "../../../src/adapters/channels/text/escape.ts";
import { ping, tryPing } from "../../../src/pulse/ping.ts";
import { proxyFor } from "../../../src/system/web-request.ts";
import { raiseTrouble, readAlerts } from "../../../src/workspace/alerts/alerts.ts";
import { queueMessage } from "../../../src/workspace/state/outbox.ts";
import { serve } from "../../support/serve.ts";
import { mailServer, service } from "../../support/services.ts";
import { MINUTE, workspace } from "../../support/space.ts";

const LINK = "https://example.com/@me/a_b_(c)_d#e~f";
const RESULT = `Prices (a1)\n**Cheap**, \`a_b\` and [the shop](${LINK}) <!channel> <img src=x>\n\n![x](https://example.com/x.png)\n\n\`\`\`\nnpm i @types/node\n\`\`\``;

async function sender(setting, env = {}) {
  const space = await workspace({ settings: `runner: rules\nnotify: ${setting}`, at: "2027-01-04T09:00Z", env });
  const flush = async () => deliver(await space.open());
  const send = async (text, more = {}, id?) => {
    queueMessage(await space.open(), { kind: "message", text, ...more }, id);
    await flush();
  };
  return Object.assign(space, { send, flush });
}

async function sentTo(type, text, more = { markdown: true }) {
  const server = type === "email" ? await mailServer() : await service(type);
  await (await sender(server.setting)).send(text, more);
  return server.received;
}

async function recorder(answer = "OK") {
  const requests = [];
  const url = await serve((request, response) => {
    requests.push(request);
    response.end(answer);
  });
  return { url, requests };
}

test.each(["slack", "discord", "ntfy", "webhook", "email"])("%s gets a long result whole", async (type) => {
  const lines = Array.from({ length: 900 }, (_, index) => `row${index}end 日本語 **bold**`);
  const shown = (await sentTo(type, `Title\n${lines.join("\n")}`)).map(({ text, file }) => file ?? text).join("");
  expect(shown.match(/row\d+end/g)).toEqual(lines.map((line) => line.split(" ")[0]));
});

test("Discord gets its own Markdown, with the address of each link in sight", async () => {
  const [{ content, mentions }] = await sentTo("discord", RESULT);
  for (const piece of ["**Cheap**", "`a_b`", `the shop (${LINK})`, "```\nnpm i @types/node\n```", "\\<img"])
    expect(content).toContain(piece);
  expect(mentions).toBe(false);
});

test("a block of code that Discord gets in parts is a block in each, and a very long result is a file", async () => {
  const code = (lines) => `Log\n\`\`\`\n${"a line of_the log\n".repeat(lines)}\`\`\``;
  const parts = (await sentTo("discord", code(200))).filter(({ content }) => content.includes("of_the"));
  expect(parts.map(({ content }) => content.split("```").length)).toEqual([3, 3]);
  expect(await sentTo("discord", code(2000))).toMatchObject([{ file: code(2000), mentions: false }]);
});

test("Slack gets rich text", async () => {
  const [{ elements, mentions }] = await sentTo("slack", RESULT);
  expect(elements).toContainEqual({ type: "text", text: "Cheap", style: { bold: true } });
  expect(elements).toContainEqual({ type: "link", url: LINK });
  expect(mentions).toBe(false);
});

test("mail has HTML that loads nothing and hides no address, beside the text", async () => {
  const [{ html, text }] = await sentTo("email", RESULT);
  expect(html).toContain("<strong>Cheap</strong>");
  expect(html).toContain(`the shop (<a href="${LINK}">${LINK}</a>)`);
  expect([html.includes("<img"), text]).toEqual([false, RESULT]);
});

test("ntfy is told to show Markdown only when that loads and hides nothing", async () => {
  expect(await sentTo("ntfy", "Prices\n**Cheap**")).toMatchObject([{ markdown: "yes" }]);
  expect(await sentTo("ntfy", RESULT)).toMatchObject([{ markdown: undefined, text: RESULT }]);
});

test("package names, mail addresses and links are not escaped", async () => {
  const text = `Update @types/node, ask me@here.org, see ${LINK}`;
  expect(withoutMentions(`${text} @here`)).toBe(`${text} @\u200bhere`);
  expect(await sentTo("discord", text, {})).toMatchObject([{ content: text }]);
  expect(await sentTo("slack", text, {})).toMatchObject([{ text }]);
});

test("a mail that is refused with 554 is recorded, and holds up no other", async () => {
  const mail = Object.assign(await mailServer(), { refuseWith: 554 });
  const space = await sender(mail.setting);
  await space.send("Looks like spam");
  mail.refuseWith = undefined;
  await space.send("Next");
  expect(mail.received).toMatchObject([{ text: "Next" }]);
  expect(await space.journal("undelivered")).toMatchObject([{ text: "Looks like spam" }]);
});

test.each([
  [{ a: 450, b: 450 }, ["a b"]],
  [{ b: 450 }, ["a", "b"]],
  [{ a: 450, b: 550 }, ["a b"]],
])("after %j, each address gets the mail once", async (refusals, expected) => {
  const mail = Object.assign(await mailServer(), { refusals });
  const space = await sender(mail.setting.replace("owner@example.com", "[a@example.com, b@example.com]"));
  await space.send("Hello");
  mail.refusals = {};
  space.advance(5 * MINUTE);
  await space.flush();
  expect(mail.received.map(({ to }) => to.join(" "))).toEqual(expected);
});

test("a dead address is recorded, and the others go on getting mail", async () => {
  const mail = Object.assign(await mailServer(), { refusals: { b: 550 } });
  const space = await sender(mail.setting.replace("owner@example.com", "[a@example.com, b@example.com]"));
  await space.send("One");
  await space.send("Two");
  expect(mail.received.map(({ text }) => text)).toEqual(["One", "Two"]);
  expect((await space.journal("undelivered"))[0].cause).toContain("b@example.com");
});

test("two workspaces give the same day's digest different Message-IDs", async () => {
  const mail = await mailServer();
  for (const name of ["One", "Two"]) await (await sender(mail.setting)).send(name, { kind: "digest" }, "digest-day");
  expect(new Set(mail.received.map(({ messageId }) => messageId)).size).toBe(2);
});

test("a user and password in an address are sent as a login", async () => {
  const { url, requests } = await recorder();
  const address = url.replace("//", "//me:p%40ss@");
  const space = await sender(`{ type: ntfy, url: "${address}/topic" }`);
  await space.send("Hello");
  await tryPing(await space.open(), address);
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(Array(2).fill(`Basic ${btoa("me:p@ss")}`));
});

test("plain HTTP goes to HTTP_PROXY, unless NO_PROXY names the host", async () => {
  const [site, proxy] = [await recorder(), await recorder()];
  for (const NO_PROXY of ["", "127.0.0.1"])
    await (await sender(`{ type: webhook, url: "${site.url}/in" }`, { HTTP_PROXY: proxy.url, NO_PROXY })).send("Hi");
  expect([proxy, site].map(({ requests }) => requests.map(({ url }) => url))).toEqual([[`${site.url}/in`], ["/in"]]);
});

test.each([
  ["", true],
  ["*", false],
  ["other.org, Example.com", false],
  [".example.com", false],
  ["ample.com", true],
  ["example.com:443", false],
  ["example.com:8443", true],
])("with NO_PROXY=%s, the proxy is used: %s", (NO_PROXY, isUsed) => {
  const proxy = proxyFor({ https_proxy: "proxy:3128", NO_PROXY }, new URL("https://api.example.com/"));
  expect(proxy).toBe(isUsed ? "http://proxy:3128" : undefined);
});

test.each([
  ["/ping/uuid?create=1", "/ping/uuid/fail?create=1"],
  ["/api/push/token?status=up&msg=OK&ping=", "/api/push/token?status=down&msg=heartbeat+is+in+trouble&ping="],
  ["/p/key/nightly", "/p/key/nightly?state=fail"],
  ["/p/key/nightly?state=complete", "/p/key/nightly?state=fail"],
])("the monitor at %s hears of trouble at %s", async (healthy, failing) => {
  const { url, requests } = await recorder();
  const opened = await (await sender("[]")).open();
  await tryPing(opened, url + healthy);
  raiseTrouble(opened, "disk", "The disk is full.");
  await tryPing(opened, url + healthy);
  expect(requests.map((request) => request.url)).toEqual([healthy, failing]);
});

test('a monitor that keeps answering "OK (not found)" is a trouble', async () => {
  const { url } = await recorder("OK (not found)");
  const space = await sender("[]");
  for (let beat = 0; beat < 3; beat++) {
    await ping(await space.open(), url);
    space.advance(MINUTE);
  }
  expect(readAlerts(await space.open())).toMatchObject([{ text: expect.stringContaining("knows no such check") }]);
});

test("a proxy that is not an HTTP one is named as the cause", async () => {
  const { url } = await recorder();
  const space = await sender("[]", { HTTP_PROXY: url.replace("http", "socks5") });
  expect(await tryPing(await space.open(), url)).toContain("HTTP_PROXY must be");
});
