import { expect, test } from "vitest";
import { connectGh } from "../support/github.ts";
import { done, turns, use, writing } from "../support/model.ts";
import { checkoutState, failingRepository } from "../support/repository.ts";
import { sendJson } from "../support/serve.ts";
import { workspace } from "../support/space.ts";
import { lacksDebian } from "../support/tools.ts";

const TESTS = '# heartbeat: repo=../repo agent=repair verify=true\ncd "$HEARTBEAT_REPO" && ./test.sh';
const setSum = (value) => turns(use("Bash", { command: `echo ${value} > sum.txt` }), done("Fixed."));

async function repairing(scripts, profile = (text) => text) {
  const space = await workspace({ predicates: { "tests.sh": TESTS }, model: { work: setSum(4), ...scripts } });
  space.write("prompts/agents/repair.md", profile(space.read("prompts/agents/repair.md")));
  return { space, repo: failingRepository(space) };
}

test("a failing test is noticed; the check rejects the first fix, and the second passes review and ends as a branch", async () => {
  const { space, repo } = await repairing({ work: (call) => setSum(call.data.attempt === 1 ? 3 : 4)(call) });
  repo.write("notes.txt", "staged\n");
  repo.git("add", "notes.txt");
  repo.write("notes.txt", "edited since\n");
  repo.write("untracked.txt", "mine\n");
  const before = checkoutState(repo);
  await space.cli("pulse", "--wait");

  const [item] = await space.items();
  expect(item).toMatchObject({
    status: "done",
    attempts: 2,
    result: expect.stringContaining(`Branch heartbeat/${item.id}`),
  });
  expect([repo.git("show", `heartbeat/${item.id}:sum.txt`), checkoutState(repo)]).toEqual(["4", before]);
  expect(repo.git("worktree", "list").split("\n")).toHaveLength(1);
  const { model } = space;
  expect(model.calls().map(({ tier }) => tier)).toEqual(["triage", "tick", "plan", "work", "work", "review"]);
  expect(model.calls("work")[1].data).toMatchObject({
    lastResult: expect.stringContaining("2 + 2 is not 3"),
    plan: "1. Change one file.",
  });
  const [review] = model.calls("review");
  expect([review.model, review.data.diff, review.data.lastResult]).toEqual([
    expect.stringContaining("opus"),
    expect.stringContaining("-5\n+4"),
    undefined,
  ]);
  for (const { request, tier } of [review, ...model.calls("plan")])
    expect(
      request.tools
        .map(({ name }) => name)
        .filter((name) => !/^Skill$|Placeholder$/.test(name))
        .sort(),
    ).toEqual([...(tier === "plan" ? ["Bash"] : []), "Glob", "Grep", "Read", "StructuredOutput"]);

  expect(await space.notices()).toEqual([expect.stringContaining("Branch heartbeat/")]);
  const story = [
    /2 \+ 2 is not 5/,
    /Triage \(haiku\): escalate/,
    /Dispatched/,
    /confidence 0.9/,
    /Failed.*is not 3/,
    /attempt 2/,
    /Done.*reviewer agrees/,
    /Commit/,
  ];
  expect((await space.cli("why", item.id)).stdout).toMatch(
    new RegExp(story.map(({ source }) => source).join(".*"), "s"),
  );
  await space.pulse({ times: 3 });
  expect(model.calls()).toHaveLength(6);
});

test("below a confidence of 0.8 the diagnosis is reported and nothing is fixed", async () => {
  const { space, repo } = await repairing({ plan: () => done("Perhaps the sum.", { confidence: 0.6 }) });
  await space.pulse({ times: 2 });
  expect(await space.items()).toMatchObject([
    { status: "review", result: expect.stringMatching(/confidence 0.6, too low.*Perhaps the sum/) },
  ]);
  expect([space.model.calls("work"), repo.git("branch", "--list", "heartbeat/*")]).toEqual([[], ""]);
});

test("a reviewer who keeps objecting ends it after three rounds, and the branch is kept", async () => {
  const { space, repo } = await repairing({ review: () => ({ outcome: "failed", summary: "It is hard-coded." }) });
  await space.pulse();
  const [item] = await space.items();
  expect(item).toMatchObject({ status: "failed", attempts: 3, result: "The reviewer objects: It is hard-coded." });
  expect([
    space.model.calls("work").length,
    space.model.calls("review").length,
    repo.git("show", `heartbeat/${item.id}:sum.txt`),
  ]).toEqual([3, 3, "4"]);
});

test.each([
  ["false", 0.99, "5\n"],
  ["true", 0.99, "4\n"],
  ["true", 0.9, "5\n"],
  ["{ lines: 1 }", 0.99, "5\n"],
  ["{ confidence: 0.9 }", 0.9, "4\n"],
])("with autoMerge: %s and confidence %d, the checkout ends with %j", async (setting, confidence, sum) => {
  const { space, repo } = await repairing({ plan: () => done("The sum.", { confidence }) }, (text) =>
    text.replace(/autoMerge: .*/, `autoMerge: ${setting}`),
  );
  await space.pulse();
  expect([repo.read("sum.txt"), (await space.items())[0].status]).toEqual([sum, "done"]);
});

test("a fix that rewrites the check's own script waits for the owner", async () => {
  const space = await workspace({
    queue: "- Fix\n  - repo: ../repo\n  - verify: ./test.sh",
    model: { work: turns(use("Bash", { command: "echo true > test.sh" }), done()) },
  });
  failingRepository(space);
  await space.tick();
  expect(await space.item("Fix")).toMatchObject({
    status: "review",
    result: expect.stringContaining("It changes test.sh"),
  });
});

test("in another repository, an item starts from the branch of the one that it comes after", async () => {
  const queue = "- One\n  - id: one\n  - repo: ../repo\n- Two\n  - id: two\n  - repo: ../repo\n  - after: one";
  const space = await workspace({ queue, model: { work: (call) => writing(`${call.data.item.id}.txt`, "x")(call) } });
  const repo = failingRepository(space);
  await space.tick();
  expect(repo.git("diff", "--name-only", "main", "heartbeat/two")).toBe("one.txt\ntwo.txt");
});

test.skipIf(lacksDebian)("with a forge, the fix is pushed and the real gh opens a pull request", async () => {
  const { space, repo } = await repairing({});
  repo.git("init", "--bare", `${space.root}/forge.git`);
  repo.git("remote", "add", "origin", `${space.root}/forge.git`);
  repo.git("push", "origin", "main");
  repo.git("remote", "add", "github", "https://github.com/acme/site.git");
  const created = [];
  await connectGh(space, ({ body }, response) => {
    const { query, variables } = JSON.parse(body);
    if (query.includes("createPullRequest")) created.push(variables.input);
    const repository = {
      id: "R1",
      name: "site",
      owner: { login: "acme" },
      defaultBranchRef: { name: "main" },
      viewerPermission: "WRITE",
    };
    const data = query.includes("createPullRequest")
      ? { createPullRequest: { pullRequest: { id: "P1", url: "https://github.com/acme/site/pull/7" } } }
      : query.includes("pullRequests(")
        ? { repository: { pullRequests: { nodes: [] } } }
        : query.includes("repo_000")
          ? { viewer: { login: "octocat" }, repo_000: repository }
          : { repository };
    sendJson(response, 200, { data });
  });
  await space.pulse();
  const [item] = await space.items();
  expect(item.result).toContain("Pull request https://github.com/acme/site/pull/7");
  expect(created).toMatchObject([
    { baseRefName: "main", headRefName: `heartbeat/${item.id}`, body: expect.stringContaining("The reviewer agrees") },
  ]);
  expect(repo.git("-C", `${space.root}/forge.git`, "show", `heartbeat/${item.id}:sum.txt`)).toBe("4");
});

test.each([
  ["false", "5\n"],
  ["true", "4\n"],
])("a repair in the workspace's own repository, with autoMerge: %s, leaves %j", async (setting, sum) => {
  const model = { plan: () => done("The sum.", { confidence: 0.99 }), work: setSum(4) };
  const space = await workspace({ queue: "- Fix\n  - agent: repair", files: { "sum.txt": "5\n" }, model });
  space.write(
    "prompts/agents/repair.md",
    space.read("prompts/agents/repair.md").replace(/autoMerge: .*/, `autoMerge: ${setting}`),
  );
  await space.tick();
  expect([space.read("sum.txt"), (await space.item("Fix")).status, (await space.notices()).length]).toEqual([
    sum,
    "done",
    1,
  ]);
});
