import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { spoolEvent } from "../../src/app/actions/trigger.ts";
import { whyOf } from "../../src/app/reports/why.ts";
import { hashOf } from "../../src/system/hash.ts";
import { inProcess } from "../support/in-process.ts";
import { ignoreAll } from "../support/model.ts";
import { gate, MINUTE, start, workspace } from "../support/space.ts";

const CURSOR = `# heartbeat: findings=lines route=notify
seen=$(cat "$HEARTBEAT_STATE/seen" 2>/dev/null || echo 0)
wc -l < ../log > "$HEARTBEAT_STATE/seen"
[ -e ../break ] && exit 2
tail -n +$((seen + 1)) ../log | grep . && exit 1
exit 0`;

test("a cursor that moved in a pulse that was killed, or in a run that broke, is moved back", async () => {
  const space = await workspace({ predicates: { "log.sh": CURSOR }, files: { "../log": "first\n" } });
  const slow = gate(space);
  space.script("predicates/slow.sh", slow.command);
  const killed = space.cli("pulse");
  await expect.poll(() => space.lines(".heartbeat/predicates/log.sh/seen")).toEqual(["1"]);
  killed.child.kill("SIGKILL");
  await killed;
  slow.release();
  space.write("../log", "first\nsecond\n");
  space.write("../break", "");
  await space.pulse();
  rmSync(space.path("../break"));
  await space.pulse({ times: 2 });
  expect((await space.journal("finding")).map(({ evidence }) => evidence)).toEqual(["first", "second"]);
});

test.each([
  ["failed", { work: () => ({ outcome: "failed", summary: "No." }) }, ["ready", "cancelled"]],
  ["put off", { tick: () => ({ operations: [] }) }, ["waiting"]],
])("a disk that gets worse is judged at once, although its item has %s", async (_, model, statuses) => {
  const space = await inProcess({
    model,
    predicates: { "disk.sh": "cat ../disk; exit 1" },
    files: { "../disk": "81% full" },
  });
  await space.pulse({ times: 10 });
  space.write("../disk", "82% full");
  await space.pulse();
  const [{ id }] = await space.items();
  expect((await whyOf(await space.open(), id)).entries.at(-1).line).toBe(
    "Folded into what was raised for disk.sh: 82% full",
  );

  space.write("../disk", "99% full");
  space.advance(5 * MINUTE);
  await space.pulse();
  expect(space.calls("triage").map(({ data }) => data.findings[0].evidence)).toEqual(["81% full", "99% full"]);
  const items = await space.items();
  expect([items.length, items[0].prompt, items.at(-1).status === "cancelled"]).toEqual([
    statuses.length,
    expect.stringContaining("99% full"),
    statuses.length > 1,
  ]);
});

test("a flood that fills the spool keeps out no other predicate or event, and loses nothing", async () => {
  const space = await inProcess({
    settings: "budget: 0",
    predicates: {
      "flood.sh": "# heartbeat: findings=lines\n[ -e ../once ] && exit 0; touch ../once; seq 5400; exit 1",
    },
  });
  const opened = await space.open();
  for (let n = 0; n < 4900; n++) {
    const finding = {
      id: `${n}`,
      predicate: "flood.sh",
      source: `flood.sh:old${n}`,
      evidence: "old",
      policy: { route: "triage" },
      at: space.now(),
      position: n,
    };
    space.write(`.heartbeat/spool/${hashOf(finding.source)}.json`, JSON.stringify({ version: 1, data: finding }));
  }
  await space.pulse();
  space.script("predicates/alarm.sh", "# heartbeat: route=notify priority=p0\necho fire; exit 1");
  await space.pulse();
  expect(space.sent()).toContainEqual(expect.stringMatching(/^alarm\.sh: fire\n/));
  expect(spoolEvent(opened, { name: "ci", setting: { route: "triage" }, text: "red" })).toBe(true);
  const { fates, waiting } = await whyOf(opened, "flood.sh");
  expect([fates.waiting, waiting[0].reason, (await space.status()).healthy]).toEqual([
    10_300,
    expect.stringContaining("budget"),
    false,
  ]);
});

test("a message and a command do not wait for a triage call that hangs", async () => {
  let release: () => void;
  const hung = new Promise((resolve) => {
    release = resolve;
  });
  const space = await inProcess({
    model: { triage: (call) => hung.then(() => ignoreAll(call)) },
    queue: "- Urgent\n  - run: echo ran > ../ran",
    predicates: { "a.sh": "echo news; exit 1", "b.sh": "# heartbeat: route=notify\necho fire; exit 1" },
  });
  const pulsing = space.pulse();
  await expect
    .poll(() => [space.sent(), space.lines("../ran"), space.calls().length])
    .toEqual([[expect.stringMatching(/^b\.sh: fire\n/), expect.stringMatching(/^Urgent/)], ["ran"], 1]);
  release();
  await pulsing;
});

test("a command gets its evidence as it was printed, and a placeholder that a stranger typed is not filled in", async () => {
  const printed = `token=s3cret-value, $\{TOKEN}\t${"x".repeat(9000)}`;
  const space = await workspace({
    files: { ".env": "TOKEN=s3cret-value\n", "../printed": printed },
    predicates: { "p.sh": '# heartbeat: route=queue run="cat > ../got"\ncat ../printed; exit 1' },
  });
  await space.pulse();
  expect(space.read("../got")).toBe(`${printed}\n`);
  expect(
    (await start("grep", ["-r", "s3cret", ".heartbeat", ".git/heartbeat", "HEARTBEAT.md"], { cwd: space.dir })).stdout,
  ).toBe("");
});

test("text before a tab is kept, and so is each line of a key", async () => {
  const space = await inProcess({
    predicates: {
      "a.sh": "# heartbeat: route=notify\nprintf 'CRITICAL\\tdisk\\n'; exit 1",
      "b.sh": "# heartbeat: route=notify findings=lines\nprintf '/var\\t91%%\\n/var\\tread-only\\n'; exit 1",
    },
  });
  await space.pulse();
  expect(space.sent()).toEqual([expect.stringMatching(/^a\.sh: CRITICAL\tdisk\n/), "b.sh: /var: 91%\nread-only"]);
});
