import { expect, test } from "vitest";
import { workspace } from "../../support/space.ts";

test("add prints only the id, and says on stderr how it read a time and that it has passed", async () => {
  const space = await workspace();
  const routine = await space.cli("add", "Report", "--every", "9:30 and 17:00 UTC");
  expect(routine.stdout).toMatch(/^\w+\n$/);
  expect(routine.stderr).toContain("as: at 09:30 and 17:00 (UTC). First run: ");
  const { stderr } = await space.cli("add", "Renew", "--at", "1 March 2020 9am");
  expect(stderr).toMatch(/as Sun 2020-03-01 09:00 .*\nThat is in the past/);
});

test("an hour without am or pm is refused by add, and in the file is kept with a warning", async () => {
  const space = await workspace();
  for (const flag of ["--every", "--at"])
    expect((await space.cli("add", "Report", flag, "friday at 5")).stderr).toContain("Write 5am or 5pm.");
  space.write("HEARTBEAT.md", "## Queue\n\n## Routines\n\n- Report\n  - every: friday at 5\n");
  const { code, stdout } = await space.cli("check");
  expect(code).toBe(0);
  expect(stdout).toContain('HEARTBEAT.md:6: "friday at 5" is read as 5 in the morning');
  expect(stdout).toContain("At 05:00, only on Friday");
});
