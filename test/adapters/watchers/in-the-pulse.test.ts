import { expect, test } from "vitest";
import { HOUR, workspace } from "../../support/space.ts";

test("a price that crosses is told once while it drifts, and then as resolved", async () => {
  const space = await workspace();
  await space.cli("predicate", "add", "json-value", "url=../price.json", "path=price", "above=100", "route=notify");
  for (const price of [101, 104, 90, 90]) {
    space.write("../price.json", JSON.stringify({ price }));
    await space.pulse();
    space.advance(HOUR / 2);
  }
  expect(await space.notices()).toEqual([
    expect.stringContaining("It reached 101"),
    expect.stringMatching(/resolved/i),
  ]);
});

test("a calendar named in .env gates a routine once, in the workspace's zone", async () => {
  const routines = "- Brief\n  - id: brief\n  - every: 1h\n  - run: cat";
  const space = await workspace({ settings: "timezone: Asia/Tokyo", routines, files: { ".env": "AGENDA=../a.ics\n" } });
  const start = new Date(Date.now() + 5 * HOUR).toISOString().replace(/[-:]|\.\d+/g, "");
  space.write(
    "../a.ics",
    `BEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMMARY:Dentist\nDTSTART:${start}\nEND:VEVENT\nEND:VCALENDAR\n`,
  );
  await space.cli("predicate", "add", "calendar", "url=$AGENDA", "within=24h", "--gate", "brief");
  await space.pulse();
  space.advance(HOUR);
  await space.pulse();
  expect(space.read()).toMatch(/result: .*Dentist starts in 5 h, .*\(Asia\/Tokyo\)/);
  expect((await space.journal("slot")).map(({ fate }) => fate).at(-1)).toBe("quiet");
});
