import { expect, test } from "vitest";
import { withEntries } from "../../src/work/agent/memory.ts";
import { scriptsNamedBy } from "../../src/work/agent/protected-files.ts";
import { done, hang, textsIn, turns, use, writing } from "../support/model.ts";
import { MINUTE, workspace } from "../support/space.ts";
import { lacksRoot } from "../support/tools.ts";

const ONE = "- One\n  - id: one";
const running = (command) => turns(use("Bash", { command }), done());
const agent = (options) => workspace({ queue: ONE, settings: "tick: { runner: rules }", ...options });

test("a diamond runs its middle two side by side, and hands both results to the last, on one decision", async () => {
  const children = [[], [1], [1], [2, 3]].map((after, index) => ({ title: "ABCD"[index], after }));
  const space = await workspace({
    queue: ONE,
    model: { tick: () => ({ operations: [{ op: "split", item: "one", reason: "Scripted.", children }] }) },
  });
  space.model.scripts.work = async (call) => {
    const { title } = call.data.item;
    if ("BC".includes(title)) await expect.poll(() => space.model.calls("work").length).toBeGreaterThanOrEqual(3);
    return writing(`${title}.txt`, title, `Result of ${title}`)(call);
  };
  await space.tick();
  expect(space.model.calls("work").at(-1).data).toMatchObject({
    item: { title: "D" },
    after: [{ result: "Result of B" }, { result: "Result of C" }],
  });
  expect([
    space.model.calls("tick").length,
    (await space.status()).queue.done,
    space.git("ls-files", "?.txt").split("\n").length,
  ]).toEqual([1, 5, 4]);
  expect([space.git("branch", "--list", "heartbeat/*"), space.git("worktree", "list").split("\n").length]).toEqual([
    "",
    1,
  ]);
});

test.each([
  ["a predicate", "mkdir -p predicates; echo 'exit 1' > predicates/new.sh", "predicates/new.sh"],
  ["the constitution", "echo 'Anything goes.' > prompts/constitution.md", "prompts/constitution.md"],
  ["the budget", "sed 's/day: 5/day: 500/' HEARTBEAT.md > x && mv x HEARTBEAT.md", "HEARTBEAT.md"],
  ["a script that a routine runs", "echo 'echo changed' > tools/nightly", "tools/nightly"],
])("a worker that rewrites %s changes nothing without approve", async (_, command, file) => {
  const space = await agent({
    settings: "budget: { day: 5 }\ntick: { runner: rules }",
    routines: "- Nightly\n  - every: 0 3 1 1 *\n  - run: sh tools/nightly",
    files: { "tools/nightly": "true\n" },
    model: { work: running(`${command}; echo also > other.txt`) },
  });
  const start = space.git("rev-parse", "HEAD");
  await space.tick();
  await space.tick();
  expect(await space.item("one")).toMatchObject({
    status: "review",
    result: expect.stringContaining(`It changes ${file}`),
  });
  expect([space.git("diff", "--name-only", start), space.read().includes("day: 500")]).toEqual(["HEARTBEAT.md", false]);
  expect((await space.cli("show", "one")).stdout).toContain(`+++ b/${file}`);

  // The yes is for the commit that was shown, wherever its branch has gone since.
  space.git(
    "update-ref",
    "refs/heads/heartbeat/one",
    space.git("commit-tree", "-m", "Later", "-p", "heartbeat/one", `${start}^{tree}`),
  );
  await space.cli("approve", "one");
  await space.tick();
  expect([await space.item("one"), space.read("other.txt"), space.model.calls().length]).toMatchObject([
    { status: "done", attempts: 1 },
    "also\n",
    1,
  ]);
});

test.each([
  ["./scripts/a.sh --flag", "scripts/a.sh"],
  ["FOO=1 bash -e tools/job && echo ok", "tools/job"],
  ['cd sub; python3 "my job.py"', "sub/my job.py"],
  ['sh -c "./inner arg"', "inner"],
  ['"$HEARTBEAT_DIR"/bin/job', "bin/job"],
  ["npm test", "package.json"],
])("%j names the script %j", (command, script) => expect(scriptsNamedBy(command)).toContain(script));

test("a file that the check only reads needs no review, and the check runs in the worker's tree", async () => {
  const space = await agent({
    queue: `${ONE}\n  - verify: grep -q right answer.txt`,
    model: { work: (call) => running(`echo ${call.data.attempt > 1 ? "right" : "wrong"} > answer.txt`)(call) },
  });
  await space.tick();
  expect([await space.item("one"), space.read("answer.txt")]).toMatchObject([
    { status: "done", attempts: 2 },
    "right\n",
  ]);
});

test("work from outside text is planned read-only, and the yes covers that plan only", async () => {
  const space = await agent({
    queue: "",
    predicates: { "p.sh": "# heartbeat: autonomy=confirm route=queue\necho a wish; exit 1" },
    model: { work: writing("made.txt", "x") },
  });
  space.model.scripts.plan = turns(use("Write", { file_path: "early.txt", content: "x" }), done("Write made.txt."));
  await space.pulse({ times: 2 });
  const [{ id, status, attempts }] = await space.items();
  expect([status, attempts, (await space.json("show", id)).plan]).toEqual(["review", 0, "Write made.txt."]);
  expect(await space.notices()).toEqual([expect.stringContaining(`→ heartbeat approve ${id}`)]);

  await space.cli("retry", id);
  await space.tick();
  await space.cli("approve", id);
  space.edit((text) => text.replace("\n  > a wish\n", "\n  > another wish\n"));
  await space.tick();
  expect([(await space.item(id)).status, space.model.calls("plan").length, space.model.calls("work")]).toEqual([
    "review",
    3,
    [],
  ]);

  space.write(`results/${id}.plan.md`, "Write made.txt, briefly.\n");
  await space.cli("approve", id);
  await space.tick();
  expect([space.model.calls("work")[0].data.plan, space.exists("made.txt"), space.exists("early.txt")]).toEqual([
    "Write made.txt, briefly.",
    true,
    false,
  ]);
});

test("a blocked worker's question costs nothing while it waits, and an edit in the file resumes it", async () => {
  const space = await agent({
    model: {
      work: ({ data }) =>
        data.item.prompt ? done() : { outcome: "blocked", summary: "Which colour?", handover: "The brush is ready." },
    },
  });
  await space.pulse({ times: 5 });
  expect([await space.item("one"), space.model.calls().length]).toMatchObject([{ status: "blocked", attempts: 0 }, 1]);
  space.edit((text) => text.replace("  - id: one\n", "  - id: one\n  - Blue, please.\n"));
  await space.pulse();
  expect(space.model.calls()[1].data).toMatchObject({
    item: { prompt: "- Blue, please." },
    lastResult: "Which colour?",
    memory: { handover: "The brush is ready." },
  });
  expect([(await space.item("one")).status, space.git("ls-files", "memory")]).toEqual(["done", ""]);
});

test("a worker gets the constitution, its profile with skills, today's date, and what others remembered", async () => {
  const space = await agent({
    at: "2027-01-04T09:00Z",
    queue: `${ONE}\n- Two\n  - after: one\n  - agent: subagent`,
    files: {
      "prompts/agents/subagent.md":
        "---\nname: subagent\ndescription: As Claude Code has it.\ntools: Read, Grep, Bash(git log:*)\nmodel: inherit\ncolor: blue\nskills:\n  - tone\n---\nBe a subagent.",
      ".claude/skills/tone/SKILL.md": "---\nname: tone\n---\nBe brief.",
    },
    model: { work: () => done("Finished.", { facts: ["The build needs\nNode 20."], lessons: null }) },
  });
  await space.tick();
  const { request, data } = space.model.calls()[1];
  expect(request.system.at(-1).text).toBe(
    `${space.read("prompts/constitution.md").trim()}\n\nBe a subagent.\n\n# Skill: tone\n\nBe brief.`,
  );
  expect([textsIn(request.messages).join(), data.memory.facts]).toEqual([
    expect.stringContaining("Monday, 2027-01-04"),
    "# Facts\n\n- The build needs Node 20. (from one)",
  ]);
  expect([space.git("show", "HEAD:memory/facts.md"), (await space.json("check")).warnings]).toEqual([
    data.memory.facts,
    [],
  ]);
});

test("memory is capped by dropping the oldest entries, never the owner's lines", () => {
  let text = "# Facts\n\n- The owner's own.";
  for (let n = 0; n < 100; n++) text = withEntries(text, [`Fact ${n}: ${"x".repeat(500)}`], "a1");
  expect([
    text.length < 4000,
    text.includes("The owner's own."),
    text.includes("Fact 99"),
    text.includes("Fact 0:"),
  ]).toEqual([true, true, true, false]);
});

test("a conflict keeps the branch, leaves the checkout clean, and asks", async () => {
  const space = await agent({ files: { "shared.txt": "start\n" }, model: {} });
  space.model.scripts.work = turns(use("Bash", { command: "echo agent > shared.txt" }), () => {
    space.write("shared.txt", "owner\n");
    space.commit();
    return done();
  });
  await space.tick();
  expect(await space.item("one")).toMatchObject({
    status: "blocked",
    result: expect.stringContaining("heartbeat/one conflicts in shared.txt"),
  });
  expect([
    space.read("shared.txt"),
    space.git("status", "--porcelain"),
    space.git("show", "heartbeat/one:shared.txt"),
  ]).toEqual(["owner\n", "", "agent"]);

  space.model.scripts.work = running("echo both >> shared.txt");
  await space.cli("retry", "one");
  await space.tick();
  expect([space.read("shared.txt"), space.git("branch", "--list", "heartbeat/*")]).toEqual([
    "owner\nboth\n",
    expect.stringMatching(/heartbeat\/one-\w{7}$/),
  ]);
});

test("an uncommitted edit is never overwritten, and the retry costs no second run", async () => {
  const space = await agent({
    files: { "shared.txt": "start\n" },
    model: { work: running("echo agent > shared.txt") },
  });
  space.write("shared.txt", "unsaved thought\n");
  space.write("staged.txt", "mine");
  space.git("add", "staged.txt");
  await space.tick();
  expect([space.read("shared.txt"), (await space.item("one")).result]).toEqual([
    "unsaved thought\n",
    expect.stringContaining("would overwrite your uncommitted shared.txt"),
  ]);
  space.git("checkout", "shared.txt");
  await space.cli("retry", "one");
  await space.tick();
  expect([space.read("shared.txt"), space.model.calls().length, space.git("status", "--porcelain")]).toEqual([
    "agent\n",
    1,
    "A  staged.txt",
  ]);
});

test("the work of an item that was deleted meanwhile is not merged, and not thrown away", async () => {
  const space = await agent({ model: {} });
  space.model.scripts.work = turns(use("Write", { file_path: "made.txt", content: "x" }), () => {
    space.edit((text) => text.replace(/- One\n( {2}.*\n)+/, ""));
    return done();
  });
  await space.tick();
  expect([await space.items(), space.exists("made.txt"), space.git("show", "heartbeat/one:made.txt")]).toEqual([
    [],
    false,
    "x",
  ]);
});

test("file tools cannot leave the worktree or change the inbox, and the item shows what was denied", async () => {
  const space = await agent({ model: {} });
  const write = (name) => use("Write", { file_path: space.path(name), content: "x" });
  space.model.scripts.work = turns(write("outside.txt"), write("inbox/planted.txt"), done());
  await space.tick();
  expect([space.exists("outside.txt"), space.exists("inbox/planted.txt")]).toEqual([false, false]);
  expect((await space.item("one")).result).toMatch(/^Denied: Write .*outside.txt/);
});

test.skipIf(lacksRoot)("with sandbox: true, the shell cannot write outside the worktree", async () => {
  const space = await agent({ files: { "prompts/agents/general.md": "---\nsandbox: true\n---\nWork." }, model: {} });
  space.model.scripts.work = running(`echo x > inside.txt; echo x > ${space.path("outside.txt")}`);
  await space.tick();
  expect([space.git("ls-files", "*side.txt"), space.exists("outside.txt"), (await space.item("one")).status]).toEqual([
    "inside.txt",
    false,
    "done",
  ]);
});

test("a secret written into a file waits for the owner", async () => {
  const space = await agent({
    files: { ".env": "TOKEN=s3cr3t-value\n" },
    model: { work: writing("config.txt", "token: s3cr3t-value") },
  });
  await space.tick();
  expect([space.exists("config.txt"), (await space.item("one")).result]).toEqual([
    false,
    expect.stringContaining("a value from .env"),
  ]);
});

test.each([
  ["echo out/ > .gitignore", "review"],
  ["rm .gitignore", "review"],
  ["echo out/ >> .gitignore", "done"],
])("a change to .gitignore waits for the owner only if it exposes .env: %s", async (command, status) => {
  const space = await agent({ files: { ".env": "TOKEN=s3cr3t-value\n" }, model: { work: running(command) } });
  await space.tick();
  expect([(await space.item("one")).status, space.git("check-ignore", ".env")]).toEqual([status, ".env"]);
});

test("an agent that runs over its timeout fails, and the next attempt is told why", async () => {
  const space = await agent({
    files: { "prompts/agents/general.md": "---\ntimeout: 2s\n---\nWork." },
    model: { work: hang },
    at: "2027-01-04T09:00Z",
  });
  await space.tick();
  space.model.scripts.work = () => done();
  space.write("prompts/agents/general.md", "Work.");
  space.advance(5 * MINUTE);
  await space.tick();
  expect(space.model.requests.at(-1).data).toMatchObject({
    attempt: 2,
    lastResult: "claude timed out after 2 s without a reply",
  });
});
