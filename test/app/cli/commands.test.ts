import { readdirSync, rmSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { COMMANDS } from "../../../src/app/cli/command-table.ts";
import { folder, scratch, spaceAt, start, workspace } from "../../support/space.ts";
import { BIN } from "../../support/tools.ts";

const names = Object.values(COMMANDS).flatMap((specs) => specs.map(({ usage }) => usage.replace(/ [<[].*/, "")));

test("every command has help with an example", async () => {
  const { root, env } = scratch();
  for (const name of names) {
    expect(await spaceAt(root, env).cli(...name.split(" "), "--help")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Example:\n  heartbeat ${name}`),
    });
  }
});

test.each([
  [["tik"], /Did you mean tick/],
  [["add"], /missing required argument/],
  [["add", "x", "--priority", "urgent"], /--priority "urgent" is not one of p0/],
  [["add", "x", "--after", "zzzz"], /no item "zzzz"/],
  [["add", "x", "--agent", "reserch"], /nearest known one is "research"/],
  [["add", "x", "--at", "03/04/2027"], /day or the month first/],
  [["show", "zzzz"], /no item "zzzz"/],
  [["digest", "--since", "7"], /--since "7" has no unit/],
])("%j is a usage error that changes nothing", async (args, message) => {
  const space = await workspace();
  expect(await space.cli(...args)).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
  expect(await space.items()).toEqual([]);
});

test("the workspace is found by -C, then HEARTBEAT_DIR, then the nearest parent", async () => {
  const [one, two] = [await workspace({ queue: "- One" }), await workspace({ queue: "- Two" })];
  const list = (cwd, env, ...args) =>
    start(process.execPath, [BIN, ...args, "list"], { cwd, env: { ...one.env, ...env } });
  expect((await list(one.path("prompts/agents"), {})).stdout).toContain("One");
  expect((await list(one.dir, { HEARTBEAT_DIR: two.dir })).stdout).toContain("Two");
  expect((await list(two.dir, { HEARTBEAT_DIR: two.dir }, "-C", one.dir)).stdout).toContain("One");
  expect(await list(one.root, {})).toMatchObject({ code: 1, stderr: expect.stringContaining("heartbeat init") });
});

test("init overwrites nothing, commits only its own files, and keeps .env private", async () => {
  const { root, env } = scratch();
  const project = folder(`${root}/project`, env);
  project.write(".gitignore", "build/\n");
  project.write("prompts/tick.md", "Mine.");
  project.git("init");
  project.git("add", "prompts");
  const space = spaceAt(project.dir, env);
  expect((await space.cli("init", "--runner", "claude")).stdout).toContain(
    "The budget is $5.00 a day. It bounds every agent",
  );
  expect([space.read(".gitignore"), space.read("prompts/tick.md"), space.read()]).toEqual([
    "build/\n",
    "Mine.",
    expect.stringContaining("runner: claude"),
  ]);
  expect(space.git("status", "--porcelain")).toBe("A  prompts/tick.md\n?? .gitignore");
  expect(statSync(space.path(".env")).mode & 0o777).toBe(0o600);
  expect([(await space.cli("init")).stdout, space.commits()]).toEqual([
    expect.stringContaining("Nothing was changed"),
    1,
  ]);
});

test("list --json has the promised fields, and a title cannot steer the terminal", async () => {
  const space = await workspace({ queue: "- Typed \x1b]0;title\x07" });
  const { stdout } = await space.cli("add", "Added", "--priority", "P1", "--run", "true");
  expect(await space.json("list")).toMatchObject([
    { id: null, status: "waiting", priority: "p2", agent: null, run: null, source: null, attempts: 0 },
    { id: stdout.trim(), title: "Added", status: "ready", priority: "p1", run: "true" },
  ]);
  expect((await space.cli("list")).stdout).not.toContain("\x1b");
});

test.each(["damaged", "missing"])("a command that only reads writes nothing, with .heartbeat/ %s", async (state) => {
  const space = await workspace({
    queue: "- One\n  - id: one\n  - run: true",
    routines: "- Daily\n  - every: daily at 9am",
    predicates: { "p.sh": 'date > "$HEARTBEAT_STATE/seen"' },
  });
  await space.pulse();
  if (state === "missing") rmSync(space.path(".heartbeat"), { recursive: true });
  else
    for (const name of ["pulse", "digest", "outlook", "spool/a", "leases/one"])
      space.write(`.heartbeat/${name}.json`, "{");
  const listing = () =>
    ["", ...readdirSync(space.dir, { recursive: true })].map((name) => `${name} ${statSync(space.path(name)).ctimeMs}`);
  const before = listing();
  const reads =
    "status,list,show one,why one,digest,cost,logs,check,replay,predicate list,predicate test p,tick --dry-run,reflect --dry-run,install --print --scheduler cron";
  for (const command of reads.split(",")) {
    expect([command, (await space.cli(...command.split(" "))).stdout !== "" || command === "logs", listing()]).toEqual([
      command,
      true,
      before,
    ]);
  }
});
