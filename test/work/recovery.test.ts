import { readdirSync, rmSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { nameProcess } from "../../src/system/processes/processes.ts";
import { done, hang, turns, use } from "../support/model.ts";
import { gate, workspace } from "../support/space.ts";

async function running(options = {}) {
  const space = await workspace(options);
  const held = gate(space);
  space.edit((text) => text.replace("## Queue\n", `## Queue\n\n- Long\n  - run: ${held.command}\n`));
  const buffer = space.read();
  const tick = space.cli("tick");
  await expect.poll(held.pids).toHaveLength(1);
  return { space, held, tick, buffer, id: (await space.item("Long")).id };
}

/** Pulses, and lets the work finish once it has started for the second time. */
async function pulseThroughRerun(space, held) {
  const pulse = space.cli("pulse", "--wait");
  await expect.poll(held.pids).toHaveLength(2);
  expect(nameProcess(held.pids()[0])).toBeUndefined();
  held.release();
  await pulse;
}

test("overlapping pulses and a manual tick do not start a running item again", async () => {
  const { space, held, tick } = await running();
  await Promise.all([space.cli("pulse", "--wait"), space.cli("tick"), space.cli("pulse", "--wait")]);
  held.release();
  await tick;
  expect([held.pids().length, (await space.item("Long")).status]).toEqual([1, "done"]);
});

test("a long worker delays neither the pulse, nor triage, nor work for the other slot", async () => {
  const { space, held, tick } = await running({ model: {} });
  space.script("predicates/p.sh", "echo news; exit 1");
  await space.cli("pulse", "--wait");
  expect((await space.items()).map(({ status }) => status)).toEqual(["running", "done"]);
  held.release();
  await tick;
});

test("urgent work that arrives while every slot is taken is the next to start", async () => {
  const { space, held, tick } = await running({ settings: "concurrency: 1" });
  await space.add("Usual", { run: "echo usual >> order" });
  await space.add("Urgent", { run: "echo urgent >> order", priority: "p0" });
  expect((await space.pulse()).reasons).toEqual([]);
  held.release();
  await tick;
  expect(space.lines("order")).toEqual(["urgent", "usual"]);
});

test("after kill -9 the orphan is ended, the attempt is counted, and the item runs again", async () => {
  const { space, held, tick, id } = await running();
  tick.child.kill("SIGKILL");
  await tick;
  expect((await space.status()).problems).toContainEqual(expect.stringContaining(`The worker of ${id} has died`));
  await pulseThroughRerun(space, held);
  expect(await space.item(id)).toMatchObject({ status: "done", attempts: 2 });
});

test("a lease whose process id was reused fools nothing, and that process is left alone", async () => {
  const { space, held, tick, id } = await running();
  tick.child.kill("SIGKILL");
  await tick;
  const file = `.heartbeat/leases/${id}.json`;
  space.write(file, space.read(file).replace(/"pid":\d+/, `"pid":${process.pid}`));
  await pulseThroughRerun(space, held);
  expect((await space.item(id)).status).toBe("done");
});

test("a worker that stops renewing loses its lease, and its late result is refused", async () => {
  const { space, held, tick, id } = await running();
  // Stopped inside a lock it would hold up the pulse, which is reported in another way.
  await expect.poll(() => readdirSync(space.path(".heartbeat/locks"))).toEqual([]);
  tick.child.kill("SIGSTOP");
  utimesSync(space.path(`.heartbeat/leases/${id}.json`), 1, 1);
  await pulseThroughRerun(space, held).finally(() => tick.child.kill("SIGCONT"));
  await tick;
  expect((await space.journal("finished")).map(({ outcome }) => outcome)).toEqual(["failed", "done"]);
  expect(await space.item(id)).toMatchObject({ status: "done", attempts: 2 });
});

test("a lease that is old only because the machine slept is kept", async () => {
  const { space, held, tick, id } = await running();
  utimesSync(space.path(`.heartbeat/leases/${id}.json`), 1, 1);
  await space.cli("pulse", "--wait");
  held.release();
  await tick;
  expect(await space.item(id)).toMatchObject({ status: "done", attempts: 1 });
});

test("what a killed agent had written is there for the next attempt, and its call counts at its reservation", async () => {
  const space = await workspace({
    queue: "- Write",
    model: { work: turns(use("Write", { file_path: "half.txt", content: "half" }), hang) },
  });
  const tick = space.cli("tick");
  await expect.poll(() => space.model.requests.some(({ turn }) => turn === 1)).toBe(true);
  tick.child.kill("SIGKILL");
  await tick;
  space.model.scripts.work = () => done();
  await space.cli("pulse", "--wait");
  expect(space.read("half.txt")).toBe("half");
  const [, killed] = await space.journal("call");
  expect(await space.json("cost")).toMatchObject({ unreported: 1 });
  expect((await space.item("Write")).cost).toBeGreaterThan(killed.reserved);
});

test.each([
  ["ticked", (text) => text.replace("- Long", "- [x] Long"), [{ status: "done", result: null }]],
  ["deleted", (text) => text.replace(/- Long\n( {2}.*\n)+/, ""), []],
  [
    "edited",
    (text) => text.replace("- Long", "- Longer").replace("## Routines", "- New\n  - run: true\n\n## Routines"),
    [
      { title: "Longer", status: "done" },
      { title: "New", status: "done" },
    ],
  ],
])("an item that is %s while it runs stays so", async (_, change, items) => {
  const { space, held, tick } = await running();
  space.edit(change);
  held.release();
  await tick;
  await space.pulse();
  expect([await space.items(), held.pids().length]).toMatchObject([items, 1]);
});

test.each(["while it runs", "after it is done"])(
  "a save from a stale buffer %s does not run the item again",
  async (when) => {
    const { space, held, tick, buffer, id } = await running();
    const save = () =>
      space.write("HEARTBEAT.md", buffer.replace("## Routines", "- Typed later\n  - run: true\n\n## Routines"));
    if (when === "while it runs") {
      save();
      await space.cli("pulse", "--wait");
    }
    held.release();
    await tick;
    if (when === "after it is done") save();
    await space.pulse({ times: 2 });
    expect([held.pids().length, (await space.item(id)).status, (await space.item("Typed later")).status]).toEqual([
      1,
      "done",
      "done",
    ]);
  },
);

test("typing the same line again is new work", async () => {
  const space = await workspace({ queue: "- Again\n  - run: echo >> runs" });
  await space.pulse();
  space.edit((text) => text.replace("## Queue\n", "## Queue\n\n- Again\n  - run: echo >> runs\n"));
  await space.pulse();
  expect(space.read("runs")).toBe("\n\n");
});

test("a ticket that a stale save wiped out comes back as a question", async () => {
  const space = await workspace({ predicates: { "p.sh": "echo news; exit 1" } });
  const buffer = space.read();
  await space.pulse();
  space.write("HEARTBEAT.md", buffer);
  await space.pulse();
  expect(await space.items()).toMatchObject([
    { source: "p.sh", status: "blocked", result: expect.stringContaining("older copy") },
  ]);
});

test("deleting .heartbeat/ loses no item and doubles none", async () => {
  const predicates = { "p.sh": '# heartbeat: findings=lines run="cat >> ran"\nseq 2; exit 1' };
  const { space, held, tick, id } = await running({ predicates });
  await space.cli("pulse", "--wait");
  tick.child.kill("SIGKILL");
  await tick;
  rmSync(space.path(".heartbeat"), { recursive: true });
  await pulseThroughRerun(space, held);
  expect(space.lines("ran").sort()).toEqual(["1", "2"]);
  expect((await space.items()).map(({ status }) => status)).toEqual(["done", "done", "done"]);
  expect([(await space.item(id)).attempts, await space.alerts()]).toEqual([
    2,
    [expect.stringContaining(".heartbeat/ was missing")],
  ]);
});
