import { expect, test } from "vitest";
import { DAY, workspace } from "../support/space.ts";

test("the tick's request stays under 32 KB with thousands of long items", async () => {
  const long = '日本語 "<>" '.repeat(100);
  const queue = Array.from({ length: 2000 }, (_, n) => `- ${n} ${long}\n  - id: i${n}\n\n  ${long}`).join("\n");
  const space = await workspace({
    queue,
    notes: long.repeat(20),
    settings: "limits: { callsPerHour: 1 }",
    model: { tick: () => ({ operations: [] }) },
  });
  await space.tick();
  const [{ bytes, data }] = space.model.calls("tick");
  expect(bytes).toBeLessThan(32_000);
  // Only what the model was shown can have been left out.
  expect(space.read().match(/status: waiting/g)).toHaveLength(data.ready.length);
});

test("an item that keeps being passed over rises, so that nothing starves", async () => {
  const settings = "concurrency: 1\nlimits: { callsPerDay: 1 }\ntick: { runner: rules }\nreflect: { runner: rules }";
  const space = await workspace({
    queue: "- Some day\n  - priority: p3",
    settings,
    model: {},
    at: "2027-01-04T09:00Z",
  });
  for (let day = 0; day < 3; day++, space.advance(DAY)) {
    await space.add(`Today ${day}`, { priority: "p1" });
    await space.pulse();
  }
  expect(space.model.calls().map(({ data }) => data.item.title)).toEqual(["Today 0", "Today 1", "Some day"]);
});
