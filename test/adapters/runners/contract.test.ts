import { describe, expect, test } from "vitest";
import { done, hang, ignoreAll, refuse, say, turns } from "../../support/model.ts";
import { MINUTE, scratch, workspace } from "../../support/space.ts";
import { lacksRoot, ROOT } from "../../support/tools.ts";

const AT = "2027-01-04T09:00Z";

const RUNNERS = {
  claude: () => "claude",
  codex: (url) => `{ type: codex, url: "${url}/v1", key: dummy-key }`,
  anthropic: () => "anthropic",
  openai: (url) => `{ type: openai, url: "${url}/v1" }`,
  command: (url) => `{ type: command, run: "node ${ROOT}test/fixtures/other-agent.mjs ${url}", cost: 0.01 }`,
};

async function withRunner(type, scripts, { settings = () => "", ...options } = {}) {
  const space = await workspace({ model: scripts, predicates: { "p.sh": "echo news; exit 1" }, at: AT, ...options });
  const { url } = space.model;
  space.edit((text) => text.replace("runner: claude", `runner: ${RUNNERS[type](url)}\n${settings(url)}`));
  return space;
}

async function expectAnotherTry(space, state) {
  await space.pulse();
  expect(await space.journal("cost")).toMatchObject([{ state }]);
  expect(await space.status()).toMatchObject({ spooled: 1, healthy: true });
  space.model.scripts.triage = ignoreAll;
  space.advance(5 * MINUTE);
  await space.pulse();
  expect(await space.journal("verdict")).toMatchObject([{ verdict: "ignore" }]);
}

describe.each(Object.keys(RUNNERS))("%s", (type) => {
  test("a good reply is applied, and its cost is booked", async () => {
    const space = await withRunner(type, { triage: ignoreAll });
    await space.pulse();
    expect(await space.journal("verdict")).toMatchObject([{ verdict: "ignore" }]);
    const [{ cost, state }] = await space.journal("cost");
    expect([state, cost > 0 && cost <= 0.01, await space.notices()]).toEqual(["answered", true, []]);
    expect(space.model.requests).toMatchObject([{ model: expect.stringMatching(/haiku|luna/) }]);
  });

  test("a malformed reply is a failure", async () => {
    await expectAnotherTry(await withRunner(type, { triage: () => ({ verdicts: "all fine" }) }), "failed");
  });

  test("no reply is a failure", async () => {
    await expectAnotherTry(await withRunner(type, { triage: () => say("") }), "failed");
  });

  test("a 429 waits", async () => {
    await expectAnotherTry(await withRunner(type, { triage: () => refuse(429, "Slow down") }), "interrupted");
  });

  test("a hang is ended, and does not count as free", async () => {
    const space = await withRunner(type, { triage: hang }, { settings: () => "triage: { timeout: 3s }" });
    await space.pulse();
    const [{ cost }] = await space.journal("cost");
    expect([cost > 0, (await space.status()).spooled]).toEqual([true, 1]);
    expect(space.read(".heartbeat/logs/2027-01-04.log")).toContain("timed out after 3 s");
  });

  test("a 401 stops calls, and the owner is told once", async () => {
    const space = await withRunner(type, { triage: () => refuse(401, "Bad key") });
    await space.pulse({ times: 6 });
    expect([(await space.journal("call")).length, await space.notices()]).toEqual([
      1,
      [expect.stringContaining("no working login")],
    ]);
  });
});

test("the anthropic runner puts a cache breakpoint after the prefix", async () => {
  const space = await withRunner("anthropic", { triage: ignoreAll });
  await space.pulse();
  expect(space.model.requests[0].request).toMatchObject({
    system: [{ text: space.read("prompts/triage.md").trim(), cache_control: { type: "ephemeral" } }],
    output_config: { format: { schema: { required: ["verdicts"], additionalProperties: false } } },
  });
});

test("retry-after says how long a 429 waits", async () => {
  const space = await withRunner("anthropic", { triage: () => refuse(429, "Slow down", { "retry-after": "1200" }) });
  await space.pulse({ times: 5 });
  expect((await space.journal("call")).map(({ at }) => (at - Date.parse(AT)) / MINUTE)).toEqual([0, 20]);
});

test("runners mix: a local model for triage, opus for the tick, and no vendor's key goes to the local server", async () => {
  const settings = (url) =>
    `triage: { runner: ${RUNNERS.openai(url)}, model: qwen }\ntick: { runner: anthropic }\nprices: { qwen: { input: 1, cached: 0.5, output: 10 } }`;
  const space = await withRunner("claude", {}, { settings, env: { OPENAI_API_KEY: "not-for-local" } });
  await space.pulse();
  expect((await space.journal("call")).map(({ runner, model }) => `${runner} ${model}`)).toEqual([
    "openai qwen",
    "anthropic claude-opus-5-5",
    "claude sonnet",
  ]);
  expect((await space.journal("cost"))[0].cost).toBeCloseTo((600 * 1 + 400 * 0.5 + 100 * 10) / 1e6, 9);
  expect(space.model.requests[0].headers.authorization).toBe("Bearer none");
});

test("an unknown price counts at the reservation, and the owner is told", async () => {
  const space = await withRunner("openai", { triage: ignoreAll }, { settings: () => "triage: { model: homemade }" });
  await space.pulse();
  expect([(await space.journal("cost"))[0].cost, await space.notices()]).toEqual([
    1,
    [expect.stringContaining("price of homemade is not known")],
  ]);
});

test.each([500, 529, 401])("after a %i the fallback answers at once", async (status) => {
  const triage = (call) => (call.model === "gpt-6-luna" ? refuse(status, "No") : ignoreAll(call));
  const space = await withRunner("openai", { triage }, { settings: () => "triage: { fallback: anthropic }" });
  await space.pulse();
  expect([space.model.requests.length, await space.journal("verdict")]).toMatchObject([
    2,
    [{ by: "claude-haiku-5-5" }],
  ]);
});

test("with only an HTTP runner, agent items say that they need one that can work", async () => {
  const space = await withRunner("anthropic", {});
  await space.pulse();
  expect([space.model.requests.length, await space.items()]).toMatchObject([
    1,
    [{ status: "waiting", note: expect.stringContaining("needs a runner") }],
  ]);
});

test.skipIf(lacksRoot)("a Codex worker's command really runs in its worktree, and is merged", async () => {
  const call = {
    type: "function_call",
    name: "exec_command",
    call_id: "c1",
    arguments: JSON.stringify({ cmd: "echo made > made.txt" }),
  };
  const files = { "prompts/agents/general.md": "---\nmodel: gpt-5.5\n---\nWork." };
  const space = await withRunner("codex", { work: turns({ $item: call }, done()) }, { files });
  // Codex sets up its sandbox only in a home outside /tmp.
  space.env.CODEX_HOME = scratch("/var/tmp").root;
  await space.pulse();
  expect(space.git("show", "HEAD:made.txt")).toBe("made");
});
