import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fillIn, readLibrary } from "../../src/adapters/predicates/library.ts";
import { inProcess } from "../support/in-process.ts";
import { ignoreAll } from "../support/model.ts";
import { HOUR } from "../support/space.ts";

const DRAIN = '# heartbeat: findings=kinds\n: "$HEARTBEAT_STATE"; cat ../log | grep . || exit 0; : > ../log; exit 1';

test("a burst of 5 MB is judged by its kinds, and what follows is recorded as folded", async () => {
  const space = await inProcess();
  const recipe = readLibrary().find(({ name }) => name === "log-errors");
  space.script("predicates/log.sh", fillIn(recipe, ["log=../log"]));
  space.write("../log", "");
  await space.pulse();
  const noise = (count) => `error: no reply from /${"x".repeat(1000)}\n`.repeat(count);
  space.write("../log", `panic: first\n${noise(5000)}fatal: last\n`);
  await space.pulse();
  appendFileSync(space.path("../log"), noise(7));
  await space.pulse();
  expect((await space.journal("finding")).map(({ evidence }) => evidence)).toEqual([
    expect.stringMatching(/panic: first$/),
    expect.stringMatching(/no reply from .*\n\(5000 lines of this kind\)$/),
    expect.stringMatching(/fatal: last$/),
  ]);
  expect(await space.journal("folded")).toMatchObject([{ count: 7 }]);
});

test("a command gets every line of its kind", async () => {
  const space = await inProcess();
  space.script("predicates/log.sh", `# heartbeat: route=queue run="cat > $HEARTBEAT_DIR/../got"\n${DRAIN}`);
  space.write("../log", "job 1 failed\njob 2 failed\n");
  await space.pulse({ times: 2 });
  expect(space.read("../got").trim()).toBe("job 1 failed\njob 2 failed");
});

test("an error that is back after its item was closed is judged again, after a longer silence each time", async () => {
  const space = await inProcess();
  space.script("predicates/log.sh", DRAIN);
  const judgedAfter = async (silence) => {
    await space.pulse();
    space.advance(silence / 2);
    await space.pulse();
    space.advance(silence / 2);
    const before = space.calls("triage").length;
    space.write("../log", "charge 1 failed\n");
    await space.pulse();
    return space.calls("triage").length > before;
  };
  const judged = [];
  for (const hours of [0, 0.5, 2, 2, 5]) judged.push(await judgedAfter(hours * HOUR));
  expect(judged).toEqual([true, false, true, false, true]);

  space.scripts.triage = ignoreAll;
  expect([await judgedAfter(20 * HOUR), await judgedAfter(20 * HOUR)]).toEqual([true, false]);
});

test("a gate starts its routine only for a new kind", async () => {
  const space = await inProcess({ routines: "- Read logs\n  - every: 1h\n  - agent: general\n  - gate: gates/log.sh" });
  space.script("gates/log.sh", DRAIN);
  for (const text of ["job 1 failed\njob 2 failed\n", "job 3 failed\n", "job 4 failed\ndisk is gone\n"]) {
    space.write("../log", text);
    await space.pulse();
    space.advance(HOUR);
  }
  expect(space.calls("work").map(({ untrusted }) => untrusted.evidence)).toEqual([
    "job 1 failed\n(2 lines of this kind)",
    "disk is gone",
  ]);
  expect(await space.journal("folded")).toMatchObject([{ count: 1 }, { count: 1 }]);
});
