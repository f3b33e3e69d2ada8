import { get } from "node:http";
import { expect, test } from "vitest";
import { issue } from "../../support/github.ts";
import { ignoreAll } from "../../support/model.ts";
import { fromGitHub, serving } from "../../support/server.ts";
import { start, workspace } from "../../support/space.ts";
import { BIN } from "../../support/tools.ts";

const SECRET = "a-dummy-secret";
const BEARER = { authorization: `Bearer ${SECRET}` };
const sources = (more = "") =>
  `sources:\n  forge: { secret: ${SECRET}${more} }\n  other: { secret: another-dummy-secret }`;
const statuses = async (space) => (await space.items()).map(({ status }) => status);
const trigger = (space, input, ...args) =>
  start(process.execPath, [BIN, "trigger", ...args], { cwd: space.dir, env: space.env, input });

/** Waits for the detached stages, which would otherwise outlive the test's folder. */
const atRest = (space) => expect.poll(async () => (await start("pgrep", ["-f", `${space.dir} wake`])).stdout).toBe("");

test("a signed webhook ends as a done item with no pulse; the same delivery does nothing, and a wrong signature stores nothing", async () => {
  const space = await workspace({ settings: sources(", autonomy: auto"), model: {} });
  const { hook } = await serving(space);
  const body = JSON.stringify({
    action: "opened",
    issue: { ...issue(7), comments_url: "noise" },
    repository: { full_name: "acme/site" },
  });
  const deliver = async (...args) => (await hook("forge", body, fromGitHub(...args))).status;

  expect([await deliver("issues", "d0", body, "the-wrong-secret"), await deliver("ping", "d0", body, SECRET)]).toEqual([
    401, 200,
  ]);
  expect([await space.journal("finding"), space.exists(".heartbeat/events")]).toEqual([[], false]);
  expect(await deliver("issues", "d1", body, SECRET)).toBe(202);
  await expect.poll(() => statuses(space)).toEqual(["done"]);
  expect(await deliver("issues", "d1", body, SECRET)).toBe(200);
  await atRest(space);
  expect([await statuses(space), await space.journal("pulse"), space.model.calls().length]).toEqual([["done"], [], 3]);
  expect(space.model.calls("triage")[0].data.findings[0].evidence).toMatch(
    /^issues opened acme\/site Issue 7\n(?!.*noise)/,
  );
});

test("1,000 events from 20 clients, with the server killed half-way: each is there once, in tens of triage calls", async () => {
  const space = await workspace({
    settings: `${sources()}\ntriage: { runner: anthropic }\nlimits: { callsPerHour: 1000, callsPerDay: 1000 }`,
    model: { tick: () => ({ operations: [] }) },
  });
  space.edit((text) => text.replace("runner: claude", "runner: rules"));
  let server = serving(space);
  let acknowledged = 0;
  const client = async (_, number) => {
    for (let event = number * 50, failures = 0; event < (number + 1) * 50; ) {
      const response = await (await server)
        .hook("forge", `event ${event}`, { ...BEARER, "idempotency-key": `k${event}` })
        .catch(() => undefined);
      if (!response?.ok) expect(++failures).toBeLessThan(5);
      if (!response?.ok) continue;
      event++;
      if (++acknowledged !== 500) continue;
      server = server.then(({ process }) => process.child.kill("SIGKILL") && process).then(() => serving(space));
    }
  };
  await Promise.all(Array.from({ length: 20 }, client));
  await expect.poll(async () => (await space.status()).spooled, { timeout: 150_000, interval: 1000 }).toBe(0);
  await atRest(space);
  const expected = Array.from({ length: 1000 }, (_, event) => `event/forge:k${event}`);
  expect((await space.items()).map(({ source }) => source).sort()).toEqual(expected.sort());
  expect(space.model.calls("triage").length).toBeLessThan(40);
});

test("forms are taken, and the limits on size and rate give 413 and 429", async () => {
  const space = await workspace({ settings: sources(", route: notify, rate: 4") });
  const { hook } = await serving(space);
  const form = `payload=${encodeURIComponent('{"action":"pushed"}')}`;
  const sent = [
    await hook("forge", "x".repeat(2 ** 20 + 1), BEARER),
    await hook("forge", new URLSearchParams({ name: "Zoë", says: "a&b" }), BEARER),
    await hook("forge", form, fromGitHub("push", "d1", form, SECRET, "application/x-www-form-urlencoded")),
    await hook("forge", "{ broken", { ...BEARER, "content-type": "application/json" }),
    await hook("forge", "plain", BEARER),
    await hook("forge", "one too many", BEARER),
  ];
  expect(sent.map(({ status }) => status)).toEqual([413, 202, 202, 400, 202, 429]);
  expect(Number(sent[5].headers.get("retry-after"))).toBeGreaterThan(0);
  await expect.poll(() => space.notices()).toHaveLength(3);
  expect((await space.journal("finding")).map(({ evidence }) => evidence)).toEqual([
    '{"name":"Zoë","says":"a&b"}',
    'push pushed\n{"action":"pushed"}',
    "plain",
  ]);
  await atRest(space);
});

test("a webhook's secret opens only its own hook, and other sites and names are refused", async () => {
  const space = await workspace({ settings: sources() });
  const { hook, api, origin, token } = await serving(space);
  const asHost = (host, path) =>
    new Promise((resolve) =>
      get(origin + path, { headers: { host, authorization: `Bearer ${token}` } }, (response) =>
        resolve(response.resume().statusCode),
      ),
    );
  expect([
    (await hook("other", "x", BEARER)).status,
    (await hook("unknown", "x", BEARER)).status,
    (await api("state", undefined, BEARER)).code,
  ]).toEqual([401, 401, 401]);
  expect((await hook("forge", "x", { authorization: `Bearer ${token}` })).status).toBe(401);
  expect((await api("pause", {}, { origin: "https://elsewhere.example" })).code).toBe(403);
  expect([
    await asHost("rebound.example", "/api/state"),
    await asHost("rebound.example", "/"),
    await asHost("localhost", "/api/state"),
  ]).toEqual([403, 403, 200]);
  expect([(await space.status()).paused, (await space.status()).spooled]).toEqual([null, 0]);
});

test("the API steers the queue but cannot set a command; /health and /metrics follow the status", async () => {
  const space = await workspace({ queue: "- Asks\n  - id: a1\n  - status: blocked\n  - run: cat" });
  const { api, origin } = await serving(space);
  expect((await fetch(`${origin}/health`)).status).toBe(503);
  await api("fire", {});
  await expect.poll(async () => (await fetch(`${origin}/health`)).status).toBe(200);

  expect(await api("items", { title: "Sly", run: "touch pwned" })).toMatchObject({
    code: 400,
    error: expect.stringContaining("run"),
  });
  await api("pause", {});
  const { id } = await api("items", { title: "Added", priority: "p1" });
  await api(`items/${id}/cancel`, {});
  await api("items/a1/answer", { text: "Yes" });
  expect(await api("kill", {})).toMatchObject({ code: 200, stopped: [] });
  expect(await (await fetch(`${origin}/metrics`)).text()).toMatch(
    /^heartbeat_paused 1$.*^heartbeat_items\{status="cancelled"\} 1$/ms,
  );
  await api("resume", {});
  await expect.poll(async () => (await space.item("a1")).result).toBe("The owner's answer: Yes");
  await api("items/a1/retry", {});
  await expect.poll(() => space.journal("finished")).toHaveLength(2);
  await atRest(space);
});

test("trigger takes an event once, and outside text waits for a yes before a command sees it", async () => {
  const space = await workspace({ settings: 'sources: { ci: { run: "cat >> seen" } }' });
  for (const text of ["first", "again"])
    expect(await trigger(space, text, "ci", "--key", "build-1")).toEqual({ code: 0, stdout: "", stderr: "" });
  await expect.poll(() => statuses(space)).toEqual(["review"]);
  await atRest(space);
  await space.cli("approve", (await space.items())[0].id);
  await space.tick();
  expect(space.read("seen")).toBe("first\n");
  expect(await trigger(space, "x".repeat(2 ** 20 + 1), "ci")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("limit of 1 MB"),
  });
});

test("trigger reads MIME mail, and takes its Message-ID as the key", async () => {
  const mail = [
    "From sender@example.com Mon Jan  4 09:00:00 2027",
    "From: =?ISO-8859-1?Q?J=F6rg?= <sender@example.com>",
    "Subject: =?UTF-8?B?5pel5pys6Kqe?=",
    "Message-ID: <1@example.com>",
    'Content-Type: multipart/mixed; boundary="b"',
    ...[
      "",
      "--b",
      "Content-Type: text/html; charset=iso-8859-1",
      "Content-Transfer-Encoding: quoted-printable",
      "",
      "<p>Gr=FC=DFe <b>aus</b> Bern</p>",
    ],
    ...[
      "--b",
      'Content-Type: application/pdf; name="bill.pdf"',
      "Content-Transfer-Encoding: base64",
      "",
      "JVBERi0=",
      "--b--",
    ],
  ].join("\r\n");
  const space = await workspace({ model: { triage: ignoreAll } });
  await trigger(space, mail, "mail");
  await trigger(space, mail, "mail");
  await atRest(space);
  expect(space.model.calls("triage").map(({ data }) => data.findings)).toEqual([
    [
      {
        finding: 1,
        from: "event/mail",
        evidence: "日本語\nFrom: Jörg <sender@example.com>\nAttachments: bill.pdf\n\nGrüße aus Bern",
      },
    ],
  ]);
});
