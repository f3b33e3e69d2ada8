import { expect, test } from "vitest";
import { statedReset } from "../../../src/adapters/runners/usage-limit.ts";
import { costSince } from "../../../src/app/reports/cost.ts";
import { DEFAULT_SCRIPTS, done, refuse, textsIn, turns, use } from "../../support/model.ts";
import { DAY, HOUR, MINUTE, workspace } from "../../support/space.ts";

const AT = "2027-01-04T09:00Z";
const BY_RULE = "tick: { runner: rules }";
const agents = (amount) => Array.from({ length: amount }, (_, n) => `- Item ${n}`).join("\n");
const spent = async (space) => (await costSince(await space.open(), 0)).day.map(({ cost }) => cost);

/** The CLI prices tokens itself. Pinning the model pins the price: $15 for a million output tokens. */
async function costing(dollars, options) {
  const space = await workspace({ at: AT, model: {}, ...options });
  space.write(
    "prompts/agents/general.md",
    space.read("prompts/agents/general.md").replace("sonnet", "claude-sonnet-4-5"),
  );
  space.model.outputTokens = () => Math.round(dollars / 15e-6);
  return space;
}

test("with $1 a day and calls of $0.40, spending stops within one call of the cap at concurrency 4, and resumes the next day", async () => {
  const settings = `${BY_RULE}\nbudget: { day: 1 }\nconcurrency: 4\ntimezone: Asia/Tokyo`;
  const space = await costing(0.4, { settings, queue: agents(8) });
  await space.pulse({ times: 3 });
  expect(await spent(space)).toEqual([expect.closeTo(1.2)]);
  expect((await space.journal("call")).map(({ reserved }) => reserved)).toEqual([0.5, 0.5, 0.2]);
  expect(await space.alerts()).toEqual([
    expect.stringContaining("80% spent"),
    expect.stringContaining("budget of $1.00 is spent"),
  ]);

  await space.add("Free", { run: "true" });
  await space.pulse();
  expect((await space.item("Free")).status).toBe("done");
  expect(await space.item("Item 7")).toMatchObject({
    status: "waiting",
    attempts: 0,
    until: "2027-01-04T15:00:00.000Z",
  });
  expect((await space.status()).healthy).toBe(false);

  space.advance(6 * HOUR);
  await space.pulse();
  expect(await spent(space)).toEqual([expect.closeTo(1.2), expect.closeTo(1.2)]);
});

test("the default budget lets two agents work side by side, and keeps a share for triage", async () => {
  const space = await workspace({ settings: BY_RULE, queue: agents(2), model: {} });
  space.model.scripts.work = async () => {
    await expect.poll(() => space.model.calls("work")).toHaveLength(2);
    return done();
  };
  await space.tick();
  expect((await space.journal("call")).map(({ reserved }) => reserved)).toEqual([
    expect.closeTo(1.67),
    expect.closeTo(1.67),
  ]);
});

test.each([
  ["budget: { hour: 0.3 }", 1, "2027-01-04T10:00:00.000Z"],
  ["budget: { month: 0.3 }", 1, "2027-02-01T00:00:00.000Z"],
  ["budget: { day: 0 }", 0, "2027-01-05T00:00:00.000Z"],
  ["limits: { callsPerHour: 2 }", 2, "2027-01-04T10:00:00.000Z"],
  ["limits: { callsPerDay: 1 }", 1, "2027-01-05T00:00:00.000Z"],
])("%s allows %i calls, and the rest wait until %s", async (limit, calls, until) => {
  const space = await costing(0.4, { settings: `${BY_RULE}\n${limit}`, queue: agents(3) });
  await space.pulse({ times: 2 });
  expect([space.model.calls().length, (await space.item("Item 2")).until]).toEqual([calls, until]);
});

test("the reservation is the call's own cap, and an item stops at its budget", async () => {
  const space = await costing(0.4, {
    settings: BY_RULE,
    queue: "- Endless\n  - budget: 0.70",
    model: { work: () => use("Bash", { command: "true" }) },
  });
  await space.pulse({ times: 12 });
  expect(space.model.requests).toHaveLength(2);
  expect(await space.item("Endless")).toMatchObject({
    status: "blocked",
    cost: 0.8,
    result: "The call reached its cap of $0.70",
    note: expect.stringContaining("budget of $0.70 is spent"),
  });
});

test("an agent's own budget caps its call", async () => {
  const space = await workspace({
    settings: BY_RULE,
    queue: agents(1),
    model: {},
    files: { "prompts/agents/general.md": "---\nbudget: 0.25\n---\nWork." },
  });
  await space.tick();
  expect(await space.journal("call")).toMatchObject([{ reserved: 0.25, agent: "general" }]);
});

test.each([
  ["Claude AI usage limit reached|1799064000", "2027-01-04T12:00Z"],
  ["Claude usage limit reached. Your limit will reset at 9am (America/Chicago).", "2027-01-04T15:00Z"],
  ["You've hit your limit · resets 9:20am (UTC)", "2027-01-04T09:20Z"],
  ["You've hit your limit · resets 8:20am (UTC)", "2027-01-05T08:20Z"],
  ["You've hit your limit · resets Jan 23 at 4pm (America/Recife)", "2027-01-23T19:00Z"],
  ["You've hit your session limit - resets 2:40pm (America/New_York)", "2027-01-04T19:40Z"],
  ["You've hit your weekly limit · resets Jan 8, 7am (Europe/Zurich)", "2027-01-08T06:00Z"],
  ["You've hit your usage limit. Upgrade, or try again at 12:16 PM.", "2027-01-04T11:16Z"],
  ["You've hit your usage limit. Upgrade, or try again at Jan 23rd, 2027 4:15 AM.", "2027-01-23T03:15Z"],
  ["You've hit your limit · resets 8:58am (UTC)", undefined],
  ["Overloaded", undefined],
])("%j states the reset %s", (message, reset) => {
  expect(statedReset(message, Date.parse(AT), "Europe/Zurich")).toBe(reset && Date.parse(reset));
});

test("a usage limit waits until the stated reset and uses up no attempt", async () => {
  const space = await workspace({
    queue: agents(1),
    model: { work: () => refuse(429, "You've hit your limit · resets 11:20am (UTC)") },
    at: AT,
  });
  await space.pulse({ times: 24 });
  expect(space.model.calls("work")).toHaveLength(1);
  expect(await space.item("Item 0")).toMatchObject({
    status: "waiting",
    attempts: 0,
    until: "2027-01-04T11:20:00.000Z",
  });
  space.model.scripts.work = DEFAULT_SCRIPTS.work;
  space.advance(25 * MINUTE);
  await space.pulse();
  expect([await space.item("Item 0"), space.model.calls("tick").length]).toMatchObject([
    { status: "done", attempts: 1 },
    1,
  ]);
});

test("an overload with no stated reset backs off on disk, and no finding uses up a try", async () => {
  const space = await workspace({
    predicates: { "p.sh": "exit 1" },
    model: { triage: () => refuse(529, "Overloaded") },
    at: AT,
  });
  await space.pulse({ times: 12 });
  expect((await space.journal("call")).map(({ at }) => (at - Date.parse(AT)) / MINUTE)).toEqual([0, 5, 15, 35]);
  expect([(await space.status()).spooled, await space.items()]).toEqual([1, []]);
});

test("a limit message quoted in a good answer is only text", async () => {
  const space = await workspace({
    queue: agents(2),
    settings: "concurrency: 1",
    model: { work: () => done("The log says: You've hit your limit · resets 9:20am (UTC)") },
  });
  await space.tick();
  expect((await space.status()).queue.done).toBe(2);
});

test("a key that env does not name reaches no agent; the missing login stops calls and is one alert", async () => {
  const space = await workspace({ queue: agents(2), model: {}, at: AT });
  space.edit((text) => text.replace("env: [ANTHROPIC_API_KEY]\n", ""));
  await space.pulse({ times: 5 });
  space.advance(DAY / 2);
  await space.pulse();
  // The first call, and one probe after the back-off.
  expect([space.model.requests, (await space.journal("call")).length]).toEqual([[], 2]);
  expect(await space.notices()).toEqual([
    expect.stringMatching(/no working login.*heartbeat resume/),
    expect.stringMatching(/^Still so after 12 h/),
  ]);
  expect(await space.status()).toMatchObject({ healthy: false, queue: { waiting: 2 } });

  space.edit((text) => text.replace("runner:", "env: ANTHROPIC_API_KEY\nrunner:"));
  await space.cli("resume");
  await space.pulse();
  expect(await space.status()).toMatchObject({ healthy: true, queue: { done: 2 } });
});

test("an agent sees only the allowed environment", async () => {
  const env = { CLAUDECODE: "inherited", OTHER_TOKEN: "inherited", NAMED: "passed on" };
  const space = await workspace({
    queue: agents(1),
    env,
    model: { work: turns(use("Bash", { command: "env" }), done()) },
  });
  space.edit((text) => text.replace("env: [", "env: [NAMED, "));
  await space.tick();
  const seen = textsIn(space.model.requests.at(-1).request.messages).join("\n");
  expect([seen.includes("NAMED=passed on"), seen.includes("=inherited")]).toEqual([true, false]);
});

test("a CLI that is not installed is reported, and uses up no attempt", async () => {
  const space = await workspace({ queue: agents(1), settings: "runner: { type: claude, command: ./not-here }" });
  await space.pulse({ times: 3 });
  expect(await space.notices()).toEqual([expect.stringContaining('"./not-here" was not found')]);
  expect(await space.item("Item 0")).toMatchObject({ status: "waiting", attempts: 0 });
});
