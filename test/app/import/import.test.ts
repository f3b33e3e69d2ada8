import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratch, spaceAt, workspace } from "../../support/space.ts";

const sample = (name) => readFileSync(new URL(`../../fixtures/import/${name}.md`, import.meta.url), "utf8");

function folderWith(text) {
  const { root, env } = scratch();
  const space = spaceAt(`${root}/theirs`, env);
  space.write("HEARTBEAT.md", text);
  return space;
}

test("the command converts the folder's file, keeps the original in git, and ends with the cost and a gate", async () => {
  const original = sample("cadence-headings");
  const space = folderWith(original);
  const planned = await space.json("import", "--dry-run");
  expect([planned, space.exists(".git")]).toMatchObject([
    { activeHours: "07:00-23:00", callsPerDay: expect.closeTo(37, 0) },
    false,
  ]);

  const { stdout } = await space.cli("import");
  const [, id] = /Cost: about 37 calls a day.*predicate add NAME --gate (\w+)/s.exec(stdout);
  expect(space.read()).toMatch(new RegExp(`- Heartbeat checks\\n +- id: ${id}`));
  expect([space.git("show", "HEAD^:HEARTBEAT.md"), space.git("status", "--porcelain")]).toEqual([
    original.trimEnd(),
    "",
  ]);
});

test("init in such a folder offers the import, and changes nothing without a yes", async () => {
  const space = folderWith(sample("tasks-block"));
  expect((await space.cli("init")).stdout).toMatch(/new-members +Every 45 minutes.*"heartbeat import"/s);
  expect(space.read()).toBe(sample("tasks-block"));
});

test("a parked routine is shown as parked, and with no next run", async () => {
  const space = await workspace({ routines: "- Delete logs\n  - every: 365d\n  - status: waiting" });
  expect((await space.cli("list")).stdout).toMatch(/parked +Delete logs/);
  const { schedules, warnings } = await space.json("check");
  expect([schedules.map(({ name }) => name), warnings]).toEqual([
    ["The pulse", "The digest"],
    [expect.stringContaining("this routine is parked")],
  ]);
});
