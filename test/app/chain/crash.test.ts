import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { done, turns, use } from "../../support/model.ts";
import { start, workspace } from "../../support/space.ts";
import { BIN, seeded } from "../../support/tools.ts";

const KILLS = Number(process.env.KILLS ?? 8);
const SEED = Number(process.env.SEED ?? 1);

function busyWorkspace() {
  return workspace({
    // A killed call counts at its reservation, which must not end the test early.
    settings: "budget: { day: 1000 }",
    queue: "- Typed\n  - run: echo typed >> ../ran",
    predicates: {
      "commands.sh": '# heartbeat: findings=lines run="cat >> ../ran"\nseq 2; exit 1',
      "agent.sh": "echo think; exit 1",
    },
    model: { work: turns(use("Write", { file_path: "thought.txt", content: "done" }), done()) },
  });
}

async function expectFinished(space) {
  const items = await space.items();
  expect(items.map(({ source, status }) => `${source} ${status}`).sort()).toEqual([
    "agent.sh done",
    "commands.sh:1 done",
    "commands.sh:2 done",
    "null done",
  ]);
  // Work is at-least-once: a command may have run again, but only as a counted attempt.
  for (const { source, attempts } of items.filter(({ run }) => run)) {
    const times = space.lines("../ran").filter((line) => line === (source?.at(-1) ?? "typed")).length;
    expect(times).toBeGreaterThanOrEqual(1);
    expect(times).toBeLessThanOrEqual(attempts);
  }
  expect(space.git("show", "HEAD:thought.txt")).toBe("done");
  expect([space.git("status", "--porcelain"), space.git("fsck", "--strict", "--no-dangling")]).toEqual(["", ""]);
  expect(await space.status()).toMatchObject({ problems: [], spooled: 0 });
}

/** How long the run takes when left alone. It starts too long, and is corrected by each run that gets away. */
let span = 60_000;

async function killedAt(moment, target) {
  const space = await busyWorkspace();
  const began = performance.now();
  const pulse = start(process.execPath, [BIN, "pulse", "--wait"], { cwd: space.dir, env: space.env, detached: true });
  await Promise.race([pulse, sleep(span * moment, undefined, { ref: false })]);
  // Its group holds any git that it has started, which then dies with its lock files in place.
  if (pulse.child.exitCode === null) process.kill(target === "group" ? -pulse.child.pid : pulse.child.pid, "SIGKILL");
  if ((await pulse).code !== null) span = performance.now() - began;
  return { space, wasKilled: pulse.child.signalCode === "SIGKILL" };
}

test("the run that the kills are spread over finishes when left alone", async () => {
  const { space, wasKilled } = await killedAt(5, "process");
  expect(wasKilled).toBe(false);
  await expectFinished(space);
});

const random = seeded(SEED);
const moments = Array.from({ length: KILLS }, (_, index) => [
  ((index + random()) / KILLS).toFixed(3),
  index % 2 ? "group" : "process",
]);

test.each(moments)(
  "after SIGKILL at %s of the run, sent to the %s, the next pulses finish the work",
  async (moment, target) => {
    let killed = await killedAt(moment, target);
    while (!killed.wasKilled) killed = await killedAt(moment, target);
    const { space } = killed;
    expect((await space.json("list")).filter(({ note }) => note?.startsWith("HEARTBEAT.md"))).toEqual([]);
    for (let round = 0; round < 2; round++) await space.cli("pulse", "--wait");
    await expectFinished(space);
  },
);

test("twenty adds and five pulses at once, with edits in between: every item is there once and ran once", async () => {
  const space = await workspace();
  space.write("HEARTBEAT.md", "## Done\n\n## Log\n\n## Queue\n\n");
  const names = Array.from({ length: 25 }, (_, index) => `n${index}`);
  const command = (name) => `echo ${name} >> ../ran`;
  const commands = [
    ...names.slice(0, 20).map((name) => space.cli("add", name, "--run", command(name))),
    ...Array.from({ length: 5 }, (_, index) => sleep(index * 700).then(() => space.cli("pulse", "--wait"))),
  ];
  for (const name of names.slice(20)) {
    await sleep(700);
    // In one step: a writer that holds the file open while it is replaced is the case that docs/guarantees.md excludes.
    appendFileSync(space.path("HEARTBEAT.md"), `- ${name}\n  - run: ${command(name)}\n`);
  }
  expect((await Promise.all(commands)).map(({ code, stderr }) => [code, stderr])).toEqual(Array(25).fill([0, ""]));
  await space.cli("pulse", "--wait");
  expect((await space.items()).map(({ title, status }) => `${title} ${status}`).sort()).toEqual(
    names.map((name) => `${name} done`).sort(),
  );
  expect(space.lines("../ran").sort()).toEqual(names.toSorted());
  expect(space.git("status", "--porcelain")).toBe("");
});
