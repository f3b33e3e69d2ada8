import { readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { ignoreAll, refuse } from "../support/model.ts";
import { DAY, HOUR, MINUTE, workspace } from "../support/space.ts";

const AT = "2027-01-04T07:00Z";
const saved = (space, day = "2027-01-04") => space.read(`.heartbeat/digests/${day}.txt`).trimEnd();

test("a quiet day is two lines and no call, saved although nobody is told", async () => {
  const space = await workspace({ model: {}, at: AT });
  await space.pulse({ times: 20 });
  expect(saved(space)).toBe(
    "All quiet · $0.00\n12 pulses · 0 findings · 0 model calls · $0.00 spent, budget $5.00 a day",
  );
  expect(space.model.requests).toEqual([]);
  expect((await space.cli("status")).stdout).toContain("nobody is told");
});

test("a busy day says what needs the owner first, with the command to type", async () => {
  const space = await workspace({
    at: AT,
    model: { work: () => ({ outcome: "blocked", summary: "Which colour?" }) },
    queue:
      "- Paint\n  - id: p1\n- Sweep\n  - run: echo swept\n- Break\n  - id: b1\n  - run: echo no disk; false\n- Later\n  - at: 2099-01-01",
    predicates: { "bad.sh": "exit 9" },
  });
  await space.pulse({ times: 13 });
  // On this clock the reflection's own call falls in the digest's millisecond, which belongs to the next one.
  const cost = (await space.journal("cost"))
    .slice(0, 2)
    .reduce((sum, entry) => sum + entry.cost, 0)
    .toFixed(4);
  expect(saved(space).split("\n\n")).toEqual([
    `1 needs you, 1 done, 1 stuck, 1 queued, 1 broken · $${cost}`,
    'Needs you\n• Paint (p1): Which colour?\n  → heartbeat answer p1 "…"',
    "Failed or stuck\n• Break (b1): The command exited with 1. no disk\n  → heartbeat retry b1",
    "Broken predicates\n• bad.sh: It exited with 9, which means neither quiet nor work.",
    expect.stringMatching(/^Done\n• Sweep \(\w+\): swept$/),
    "Reflection\nA scripted reflection.",
    `12 pulses · 0 findings · 2 model calls · $${cost} spent, budget $5.00 a day`,
  ]);
});

test.each([
  ["the model fails", "", 1],
  ["the budget is spent", "budget: 0", 0],
])("when %s, the digest still goes out", async (_, settings, calls) => {
  const space = await workspace({
    settings,
    queue: "- Sweep\n  - run: true",
    model: { reflect: () => refuse(500, "Down") },
    at: AT,
  });
  await space.pulse({ times: 14 });
  expect([saved(space), (await space.journal("call")).length]).toEqual([
    expect.stringMatching(/^1 done(?!.*Reflection)/s),
    calls,
  ]);
});

test("moving digest.at to later in the day makes no second digest", async () => {
  const space = await workspace({ at: AT });
  await space.pulse({ times: 13 });
  space.edit((text) => text.replace("version: 2", "version: 2\ndigest: { at: 9am }"));
  await space.pulse({ times: 24 });
  expect(await space.journal("digest")).toHaveLength(1);
});

test("a predicate whose ignore rate jumped is named", async () => {
  const space = await workspace({
    predicates: { "p.sh": "# heartbeat: findings=lines\nseq 6; exit 1" },
    model: { triage: ignoreAll },
    at: AT,
  });
  await space.pulse({ times: 13 });
  expect(saved(space)).toContain("Ignored more than before\n• p.sh: 6 of 6, up from 0%\n  → heartbeat why p.sh");
  expect((await space.cli("why", "p.sh")).stdout.match(/Triage \(haiku\): ignore · Noise/g)).toHaveLength(6);
});

test("digest --send and reflect send by hand, and a dry run sends nothing", async () => {
  const space = await workspace({ settings: "notify: { type: file, path: ../told }", queue: "- [x] Ticked by hand" });
  await space.cli("reflect", "--dry-run");
  expect([space.exists("../told"), space.exists("archive")]).toEqual([false, false]);
  await space.cli("digest", "--send");
  await space.cli("reflect");
  expect(space.read("../told").match(/ pulses · /g)).toHaveLength(2);
  expect(space.git("show", "HEAD", "--", "archive")).toContain("+- [x] Ticked by hand");
});

test("old logs and transcripts go, the journal stays, and an archived finding is not raised again", async () => {
  const space = await workspace({
    predicates: { "p.sh": '# heartbeat: findings=lines run="echo >> ran"\necho key; exit 1' },
    at: AT,
  });
  await space.pulse();
  // Straight after a long gap the clock may be wrong, so the next day's digest does the sweeping.
  for (const wait of [30 * DAY + 2 * HOUR, DAY]) {
    space.advance(wait);
    await space.pulse();
  }
  const listed = (folder) => readdirSync(space.path(`.heartbeat/${folder}`));
  expect([listed("transcripts"), listed("logs"), listed("journal").length, await space.items()]).toEqual([
    [],
    ["2027-02-03.log", "2027-02-04.log"],
    3,
    [],
  ]);
  rmSync(space.path(".heartbeat"), { recursive: true });
  await space.pulse();
  expect(space.read("ran")).toBe("\n");
});

test("an interval routine starts with a run, is not stacked while open, and does not repeat a slot when state is lost", async () => {
  const space = await workspace({
    routines: "- Command\n  - every: 20m\n  - run: echo >> ran\n- Stays open\n  - every: 10m",
    at: "2027-01-04T09:00Z",
  });
  await space.pulse({ times: 10 });
  rmSync(space.path(".heartbeat"), { recursive: true });
  space.advance(5 * MINUTE);
  await space.pulse();
  expect([
    space.read("ran").length,
    (await space.items()).filter(({ title }) => title === "Stays open").length,
  ]).toEqual([3, 1]);
});

test("a routine's next run replaces one that failed", async () => {
  const space = await workspace({ routines: "- Backup\n  - every: 2h\n  - run: false", at: "2027-01-04T09:00Z" });
  await space.pulse({ times: 25 });
  expect((await space.items()).map(({ status }) => status)).toEqual(["waiting", "cancelled"]);
});

test("check says each schedule in English with its next five times", async () => {
  const space = await workspace({
    settings: "timezone: Asia/Tokyo",
    routines: "- Certificates\n  - every: mondays at 9am",
  });
  const { english, next } = (await space.json("check")).schedules.at(-1);
  expect(english).toBe("At 09:00, only on Monday");
  expect(next.map((time) => new Date(time).toUTCString().replace(/,.* (?=\d+:)/, " "))).toEqual(
    Array(5).fill("Mon 00:00:00 GMT"),
  );
});
