import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { answerItem } from "../../src/index.ts";
import { DEFAULT_SCRIPTS, refuse } from "../support/model.ts";
import { HOUR, MINUTE, workspace } from "../support/space.ts";

const AT = "2027-01-04T09:00Z";
const items = (...ids) => ids.map((id) => `- Item ${id}\n  - id: ${id}`).join("\n");
const replying = (...operations) => ({
  tick: () => ({ operations: operations.map((each) => ({ reason: "Scripted.", ...each })) }),
});

test("a tick on the file typed by hand changes none of its other lines", async () => {
  const original = readFileSync(new URL("../fixtures/typed-by-hand.md", import.meta.url), "utf8");
  const space = await workspace({ file: original });
  const { code, stdout } = await space.cli("tick");
  expect([code, stdout]).toEqual([0, expect.stringContaining("It needs a runner")]);
  expect(await space.item("Back up the photos")).toMatchObject({ status: "done", result: "backed up at 12:30" });
  expect(await space.item("Renew the domain")).toMatchObject({
    status: "waiting",
    result: expect.stringContaining("needs a runner"),
  });

  const added = /^\s*[-*] (id|result): .*\n/gm;
  const [kept, appended] = space.read().split("\n### Done\n");
  expect(kept.replace(added, "")).toBe(original.replace(/- \[\] Back up the photos\n.*\n/, ""));
  expect(appended).toContain('- [x] Back up the photos\n\t- run: `echo "backed up at 12:30"`\n');
});

test("run items go by priority and then age, with no model", async () => {
  const queue = ["p3", "p2", "p0", "p2"]
    .map((priority, n) => `- ${n}\n  - priority: ${priority}\n  - run: echo ${n} >> order`)
    .join("\n");
  const space = await workspace({ queue, settings: "concurrency: 1", model: {} });
  await space.tick();
  expect([space.lines("order"), space.model.requests]).toEqual([["2", "1", "3", "0"], []]);
});

test("all six operations take effect from one call", async () => {
  const children = [{ title: "First step" }, { title: "Second step", agent: "editorial", prompt: "Use the first." }];
  const space = await workspace({
    at: AT,
    notes: "Never deploy on Fridays.",
    queue: items("go", "later", "big", "same", "vague", "moot"),
    model: replying(
      { op: "dispatch", item: "go", agent: "maintenance", brief: "Be quick." },
      { op: "defer", item: "later", until: "2027-01-06 09:00" },
      { op: "split", item: "big", children },
      { op: "merge", item: "same", into: "go" },
      { op: "ask", item: "vague", question: "Which one?" },
      { op: "cancel", item: "moot", brief: null },
    ),
  });
  await space.tick();
  const [decision, ...more] = space.model.calls("tick");
  expect([decision.data.notes, more]).toEqual([expect.stringContaining("Never deploy on Fridays."), []]);
  expect(Object.fromEntries((await space.items()).map(({ title, status }) => [title, status]))).toEqual({
    ...{ "Item go": "done", "Item later": "waiting", "Item big": "done", "First step": "done", "Second step": "done" },
    ...{ "Item same": "cancelled", "Item vague": "blocked", "Item moot": "cancelled" },
  });
  expect(await space.item("later")).toMatchObject({ until: "2027-01-06T09:00:00.000Z" });
  const work = (title) => space.model.calls("work").find(({ data }) => data.item.title === title);
  expect(work("Item go")).toMatchObject({
    model: expect.stringContaining("haiku"),
    data: { brief: "Be quick.", item: { prompt: "Merged from same: Item same" } },
  });
  expect(work("Second step").data).toMatchObject({
    after: [{ title: "First step", result: "Finished." }],
    partOf: [{ title: "Item big" }],
  });
  expect(space.model.calls("work")).toHaveLength(3);
  expect(await space.alerts()).toEqual([expect.stringMatching(/Which one\?\n→ heartbeat answer vague/)]);

  space.model.scripts.tick = DEFAULT_SCRIPTS.tick;
  await answerItem(await space.open(), "vague", "The blue one.");
  await space.tick();
  expect(work("Item vague").data.item.prompt).toBe("Question: Which one?\nThe owner's answer: The blue one.");
});

test("an item that the reply leaves out backs off for longer each time", async () => {
  const space = await workspace({ queue: items("a"), model: replying({ op: "dispatch", item: "unknown" }), at: AT });
  await space.pulse({ times: 24 });
  expect((await space.journal("call")).map(({ at }) => (at - Date.parse(AT)) / MINUTE)).toEqual([0, 15, 45, 105]);
});

test.each([
  [{ op: "split", children: Array(9).fill({ title: "x" }) }, "2 to 8 children"],
  [{ op: "split", children: [{ title: "x", after: [2] }, { title: "y" }] }, "earlier one"],
  [{ op: "merge", into: "a" }, "another item"],
  [{ op: "merge", into: "cmd" }, "takes no more text"],
  [{ op: "ask" }, "no question"],
])("%j is refused, and the item says why", async (operation, reason) => {
  const queue = `${items("a")}\n- Command\n  - id: cmd\n  - run: true\n  - at: 2099-01-01`;
  const space = await workspace({ queue, model: replying({ item: "a", ...operation }) });
  await space.tick();
  expect(await space.items()).toMatchObject([
    { status: "waiting", result: expect.stringContaining(reason) },
    { prompt: "" },
  ]);
});

test("a tick that keeps failing backs off, and its item ends as failed with the reason", async () => {
  const space = await workspace({ queue: items("a"), model: { tick: () => refuse(500, "It broke") }, at: AT });
  await space.pulse({ times: 24 });
  expect(await space.journal("call")).toHaveLength(3);
  expect(await space.item("a")).toMatchObject({
    status: "failed",
    result: expect.stringMatching(/The tick failed.*It broke/),
  });
});

test("what the owner does while the model thinks comes first", async () => {
  const space = await workspace({ queue: items("kept", "ticked", "deleted"), model: {} });
  space.model.scripts.tick = (call) => {
    space.edit(
      (text) =>
        `${text.replace("- Item ticked", "- [x] Item ticked").replace(`${items("deleted")}\n`, "")}\n## Notes\n\nTyped meanwhile.\n`,
    );
    return DEFAULT_SCRIPTS.tick(call);
  };
  await space.tick();
  expect(space.model.calls("work").map(({ data }) => data.item.id)).toEqual(["kept"]);
  expect((await space.items()).map(({ id, attempts }) => [id, attempts])).toEqual([
    ["ticked", 0],
    ["kept", 1],
  ]);
  expect(space.read()).toContain("Typed meanwhile.");
});

test("tick --dry-run shows the decision and changes nothing", async () => {
  const space = await workspace({ queue: "- Think\n- Do\n  - run: touch ran", model: {} });
  const before = space.read();
  expect((await space.cli("tick", "--dry-run")).stdout).toMatch(/dispatch .* Do .*\ndispatch .* Think/);
  expect([space.read(), space.exists("ran"), space.model.calls("work")]).toEqual([before, false, []]);
});

test("outside the active hours agents wait, while p0 and commands do not", async () => {
  const queue = "- Usual\n- Urgent\n  - priority: p0\n- Command\n  - run: true";
  const space = await workspace({
    queue,
    settings: "timezone: Asia/Tokyo\nactiveHours: 08:00-17:00",
    model: {},
    at: AT,
  });
  await space.pulse();
  expect(await space.item("Usual")).toMatchObject({ status: "waiting", until: "2027-01-04T23:00:00.000Z" });
  expect((await space.status()).queue.done).toBe(2);
  space.advance(14 * HOUR);
  await space.pulse();
  expect((await space.status()).queue.done).toBe(3);
});

test("cycles, unknown ids and failures block what depends on them, and say so", async () => {
  const after = (id, other, more = "") => `- ${id}\n  - id: ${id}\n  - run: touch ran\n  - after: ${other}${more}`;
  const queue = [
    after("a", "b"),
    after("b", "a"),
    after("c", "nobody"),
    after("d", "e"),
    "- e\n  - id: e\n  - status: failed",
  ].join("\n");
  const space = await workspace({ queue });
  await space.pulse({ times: 2 });
  const notes = [/cycle/, /cycle/, /no item has that id/, /after e, which failed/].map((note) => ({
    status: "blocked",
    note: expect.stringMatching(note),
  }));
  expect(await space.items()).toMatchObject([...notes, { status: "failed" }]);
  expect([space.exists("ran"), (await space.notices()).length, (await space.json("check")).errors.length]).toEqual([
    false,
    4,
    4,
  ]);
});

test("a step of a step cannot be split again", async () => {
  const step = (id, parent) => `- Item ${id}\n  - id: ${id}\n  - source: split/${parent}:1`;
  const queue = `${items("top")}\n  - after: mid\n${step("mid", "top")}\n  - after: low\n${step("low", "mid")}`;
  const space = await workspace({
    queue,
    model: replying({ op: "split", item: "low", children: [{ title: "x" }, { title: "y" }] }),
  });
  await space.tick();
  expect([(await space.items()).length, (await space.item("low")).result]).toEqual([
    3,
    expect.stringContaining("at most 2 deep"),
  ]);
});
