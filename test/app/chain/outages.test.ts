import { readdirSync, rmSync, truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { kill, resume } from "../../../src/app/actions/brakes.ts";
import { spoolEvent } from "../../../src/app/actions/trigger.ts";
import { nameProcess } from "../../../src/system/processes/processes.ts";
import { inProcess } from "../../support/in-process.ts";
import { done, ignoreAll, refuse } from "../../support/model.ts";
import { DAY, gate, HOUR, MINUTE, workspace } from "../../support/space.ts";

const down = { state: "limited", cause: "503", cost: 0 };
const statusesOf = async (space) => (await space.items()).map(({ status, attempts }) => `${status} ${attempts}`);

test.each([
  ["claude", () => refuse(503, "upstream connect error"), {}],
  ["claude", undefined, { ANTHROPIC_BASE_URL: "http://127.0.0.1:1" }],
  ["anthropic", () => refuse(500, "Internal server error"), {}],
])("an outage of %s uses no attempt, and is told once", async (runner, tick, env) => {
  const space = await workspace({
    at: "2027-01-04T09:00Z",
    queue: "- a",
    settings: `tick: { runner: ${runner} }`,
    model: { tick },
    env,
  });
  await space.pulse({ times: 10 });
  expect([await statusesOf(space), await space.notices(), (await space.status()).healthy]).toEqual([
    ["waiting 0"],
    [expect.stringContaining("is unavailable")],
    false,
  ]);
});

test("a missing login is probed again, and a limit on one model holds no other", async () => {
  const space = await inProcess({
    queue: "- a",
    model: { tick: () => ({ state: "logged-out", cause: "401", cost: 0 }) },
  });
  await space.pulse({ times: 6 });
  space.scripts.tick = () => ({ ...down, until: space.now() + 3 * DAY });
  await space.pulse({ times: 2 });
  space.script("predicates/p.sh", "echo news; exit 1");
  space.scripts.triage = ignoreAll;
  await space.pulse();
  expect(space.calls().map(({ tier }) => tier)).toEqual(["tick", "tick", "triage"]);
  expect((await space.status()).problems).toEqual([expect.stringContaining("(opus) is unavailable")]);
});

test.each([
  ["SyntaxError at line 401", "failed"],
  ["HTTP 401", "interrupted"],
  ["503 Service Unavailable", "interrupted"],
])("a command runner that fails with %j has %s", async (said, state) => {
  const settings = `runner: { type: command, run: "echo ${said} >&2; exit 1", cost: 0 }`;
  const space = await workspace({ settings, predicates: { "p.sh": "exit 1" } });
  await space.pulse();
  expect(await space.journal("cost")).toMatchObject([{ state }]);
});

test("an answer that crosses its cap is used", async () => {
  const space = await workspace({ queue: "- a\n  - budget: 0.01", settings: "tick: { runner: rules }", model: {} });
  space.model.outputTokens = () => 20_000;
  await space.pulse();
  expect(await space.item("a")).toMatchObject({ status: "done", result: "Finished." });
});

test("one pulse with the clock a year ahead stops nothing", async () => {
  const space = await inProcess({
    queue: "- Flaky\n  - at: 2027-06-01\n  - run: test -e ../mended",
    routines: "- Hourly\n  - every: hourly\n  - run: echo >> ../ran x",
    predicates: { "p.sh": '# heartbeat: every=1h\necho "$HEARTBEAT_LAST_PULSE" >> ../last' },
  });
  await space.pulse();
  space.advance(365 * DAY);
  await space.pulse();
  space.advance(-365 * DAY + 5 * MINUTE);
  space.edit((text) => text.replace("  - at: 2027-06-01\n", ""));
  space.write("../mended", "");
  for (let hour = 0; hour < 25; hour++, space.advance(HOUR)) await space.pulse();
  expect([
    space.lines("../ran").length,
    space.digests().length,
    (await space.journal("finished")).some(({ title, outcome }) => title === "Flaky" && outcome === "done"),
  ]).toEqual([26, 2, true]);
  expect(space.lines("../last").slice(0, 3)).toEqual([
    "2027-01-04T09:00:00Z",
    "2027-01-04T09:00:00Z",
    "2027-01-04T09:05:00Z",
  ]);
  await space.pulse();
  expect([await space.alerts(), (await space.status()).problems]).toEqual([
    [expect.stringContaining("clock went back")],
    [],
  ]);
});

test.each(["deleted", "truncated"])(
  "with .heartbeat/ %s, the pause, an event, the spending and a weekly slot all hold",
  async (harm) => {
    const space = await inProcess({ routines: "- Weekly\n  - every: 7d", model: { work: () => done("HEARTBEAT_OK") } });
    await space.pulse({ times: 2 });
    await kill(await space.open());
    spoolEvent(await space.open(), { name: "ci", setting: { route: "triage" }, text: "red" });
    const { spend } = await space.status();
    if (harm === "deleted") rmSync(space.path(".heartbeat"), { recursive: true });
    else
      for (const file of readdirSync(space.path(".heartbeat"), { recursive: true }))
        if (/\.jsonl?$/.test(file)) truncateSync(space.path(`.heartbeat/${file}`), 9);
    await space.pulse({ times: 2 });
    expect(await space.status()).toMatchObject({ paused: { until: null }, spooled: 1, spend });
    expect(space.sent().join()).toMatch(/was missing|was damaged/);
    space.scripts.triage = ignoreAll;
    resume(await space.open());
    await space.pulse();
    expect([space.calls("work").length, space.calls("triage").length]).toEqual([1, 1]);
  },
);

test("a damaged pause with no second copy still holds", async () => {
  const space = await inProcess({ queue: "- a\n  - run: true", files: { ".heartbeat/pause.json": "{" } });
  await space.pulse({ times: 2 });
  expect(await statusesOf(space)).toEqual(["waiting 0"]);
});

test("a suspended pulse is resumed by the next, which tells the owner and starts the work", async () => {
  const space = await workspace({ settings: "notify: { type: file, path: ../told }" });
  const slow = gate(space);
  space.script("predicates/slow.sh", slow.command);
  const suspended = space.cli("pulse");
  await expect.poll(slow.pids).toHaveLength(1);
  suspended.child.kill("SIGSTOP");
  slow.release();
  await space.add("Urgent", { run: "true", priority: "p0" });
  await space.cli("pulse", "--wait");
  expect((await suspended).code).toBe(0);
  await expect.poll(() => statusesOf(space)).toEqual(["done 1"]);
  expect(space.read("../told")).toContain("was suspended");
});

test.each(["while :; do echo .; sleep 0.1; done", "sleep 600"])(
  "a git hook that runs %j is ended with its children, and work goes on",
  async (body) => {
    const space = await inProcess({ env: { HEARTBEAT_GIT_TIMEOUT: "3s" }, queue: "- a\n  - run: true" });
    space.script(".git/hooks/pre-commit", `sleep 600 & echo $! $$ >> ../pids\n${body}`);
    await space.pulse();
    expect([await statusesOf(space), await space.alerts()]).toEqual([
      ["done 1"],
      [expect.stringContaining("timed out")],
    ]);
    expect(
      space
        .read("../pids")
        .trim()
        .split(/\s/)
        .map((pid) => nameProcess(Number(pid))),
    ).toEqual([undefined, undefined]);
    rmSync(space.path(".git/hooks/pre-commit"));
    space.advance(5 * MINUTE);
    await space.pulse();
    expect(space.git("status", "--porcelain")).toBe("");
  },
);
