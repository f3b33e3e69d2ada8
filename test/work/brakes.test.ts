import { expect, test } from "vitest";
import { pause } from "../../src/index.ts";
import { nameProcess } from "../../src/system/processes/processes.ts";
import { hang } from "../support/model.ts";
import { gate, HOUR, workspace } from "../support/space.ts";

async function running() {
  const space = await workspace();
  const held = gate(space);
  const id = await space.add("Long", { run: `sh -c '${held.command}' & wait` });
  const tick = space.cli("tick");
  await expect.poll(held.pids).toHaveLength(1);
  return { space, held, id, tick };
}

test("a pause holds all work while findings are still collected, and ends by itself", async () => {
  const space = await workspace({
    queue: "- One\n  - run: true",
    predicates: { "p.sh": "exit 1" },
    model: {},
    at: "2027-01-04T09:00Z",
  });
  pause(await space.open(), "2h");
  await space.pulse({ times: 3 });
  expect(await space.status()).toMatchObject({
    spooled: 1,
    queue: { waiting: 1 },
    paused: { until: "2027-01-04T11:00:00.000Z" },
  });
  expect(space.model.requests).toEqual([]);
  space.advance(2 * HOUR);
  await space.pulse();
  expect((await space.status()).queue.done).toBe(2);
});

test("kill ends the whole tree, uses no attempt, and holds until resume", async () => {
  const { space, held, id, tick } = await running();
  expect((await space.cli("kill")).stdout).toContain(`Stopped ${id}`);
  await tick;
  expect(nameProcess(held.pids()[0])).toBeUndefined();
  await space.pulse();
  expect(await space.item(id)).toMatchObject({
    status: "waiting",
    attempts: 0,
    note: expect.stringContaining("paused"),
  });
  held.release();
  await space.cli("resume");
  await space.pulse();
  expect(await space.item(id)).toMatchObject({ status: "done", attempts: 1 });
});

test("kill also ends a model call, which then counts at its reservation", async () => {
  const space = await workspace({ queue: "- Think", model: { tick: hang } });
  const tick = space.cli("tick");
  await expect.poll(() => space.model.requests).toHaveLength(1);
  await space.cli("kill");
  await tick;
  expect(await space.json("cost")).toMatchObject({ calls: 1 });
  expect((await space.item("Think")).attempts).toBe(0);
});

test("cancel ends a running item, and it stays cancelled", async () => {
  const { space, held, id, tick } = await running();
  await space.cli("cancel", id);
  await tick;
  expect([nameProcess(held.pids()[0]), (await space.item(id)).status]).toEqual([undefined, "cancelled"]);
});

test("Ctrl-C ends the work and puts it back", async () => {
  const { space, held, id, tick } = await running();
  tick.child.kill("SIGINT");
  expect((await tick).code).toBe(130);
  expect(nameProcess(held.pids()[0])).toBeUndefined();
  expect(await space.item(id)).toMatchObject({ status: "ready", attempts: 0 });
});
