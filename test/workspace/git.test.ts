import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { initWorkspace } from "../../src/index.ts";
import { folder, gate, scratch, spaceAt, workspace } from "../support/space.ts";
import { lacksRoot } from "../support/tools.ts";

const ONE = "- One\n  - run: echo >> ../runs";
const runs = (space) => (space.exists("../runs") ? space.read("../runs").length : 0);

async function expectRecovery(space) {
  await space.pulse();
  expect(await space.status()).toMatchObject({ healthy: true, queue: { done: 1 } });
  expect([runs(space), space.git("status", "--porcelain")]).toEqual([1, ""]);
}

test("the owner's edit gets a commit of its own, and what they staged is never committed", async () => {
  const space = await workspace();
  space.write("staged.txt", "mine");
  space.git("add", "staged.txt");
  space.edit((text) => text.replace("## Queue\n", `## Queue\n\n${ONE}\n`));
  await space.tick();
  expect(
    space
      .git("log", "-4", "--format=%an %s")
      .replace(/ \w{4}:/g, ":")
      .split("\n"),
  ).toEqual(["heartbeat Done: One", "heartbeat Started: One", "heartbeat Take up 1 item", "owner Edit HEARTBEAT.md"]);
  expect(space.git("status", "--porcelain")).toBe("A  staged.txt");
});

test("a workspace may be a folder inside a repository", async () => {
  const { root, env } = scratch();
  const repository = folder(`${root}/repo`, env);
  repository.write("code.txt", "code");
  repository.git("init");
  repository.commit();
  await initWorkspace(repository.path("ops/beat"), { env });
  const space = spaceAt(repository.path("ops/beat"), env);
  await space.add("One", { run: "seq 9" });
  await space.tick();
  expect(repository.git("show", "--name-only", "--format=")).toMatch(
    /^ops\/beat\/HEARTBEAT.md\nops\/beat\/results\/\w+.md$/,
  );
  expect([space.exists(".git"), repository.git("status", "--porcelain")]).toEqual([false, ""]);
});

test.each([
  ["an index.lock", ".git/index.lock", /index.lock is in the way/],
  ["a hook that fails in silence", ".git/hooks/pre-commit", /git hook/],
])("with %s the work goes on, the owner is told once, and the commit follows later", async (_, file, report) => {
  const space = await workspace({ queue: ONE });
  space.script(file, "exit 1");
  const commits = space.commits();
  await space.pulse({ times: 3 });
  expect([space.commits(), space.exists(file), await space.alerts()]).toEqual([
    commits,
    true,
    [expect.stringMatching(report)],
  ]);
  expect(await space.status()).toMatchObject({ healthy: false, queue: { done: 1 } });
  rmSync(space.path(file));
  await expectRecovery(space);
  expect(space.git("log", "-1", "--format=%B")).toMatch(/Done \w+: One\n\nHeartbeat-Item: \w+/);
});

test("during a rebase nothing is started or written", async () => {
  const space = await workspace({ queue: ONE, model: {} });
  space.commit("Another");
  space.git("-c", "sequence.editor=echo break >", "rebase", "--interactive", "HEAD");
  const before = space.read();
  expect(await space.cli("pulse", "--wait")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("A git rebase is in progress"),
  });
  expect([space.read(), runs(space), (await space.status()).healthy]).toEqual([before, 0, false]);
  space.git("rebase", "--abort");
  await expectRecovery(space);
});

test("conflict markers are neither acted on nor committed, and work that finishes meanwhile is kept", async () => {
  const space = await workspace();
  const held = gate(space);
  await space.add("One", { run: `${held.command}; echo >> ../runs` });
  const tick = space.cli("tick");
  await expect.poll(held.pids).toHaveLength(1);
  const markers = "<<<<<<< HEAD\n- Ours\n  - run: echo >> ../runs\n=======\n>>>>>>> theirs\n";
  space.edit((text) => text.replace("## Routines", `${markers}## Routines`));
  held.release();
  expect(await tick).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/HEARTBEAT.md:\d+: there is a git conflict marker/),
  });
  expect((await space.cli("pulse", "--wait")).code).toBe(1);
  space.edit((text) => text.replace(markers, ""));
  await expectRecovery(space);
  expect(space.git("log", "--patch")).not.toContain("<<<<<<<");
});

test("a torn journal line is skipped and pointed out, and spoils no other", async () => {
  const space = await workspace({ queue: ONE });
  await space.add("Later", { at: "2099-01-01" });
  const [file] = readdirSync(space.path(".heartbeat/journal"));
  appendFileSync(space.path(`.heartbeat/journal/${file}`), '{"v":1,"at":"2027-01-0');
  space.write(".heartbeat/pulse.json", "{ torn");
  await expectRecovery(space);
  expect((await space.status()).warnings).toContainEqual(expect.stringMatching(/jsonl:\d+ is torn/));
  expect(await space.journal("pulse")).toHaveLength(1);
});

test.skipIf(lacksRoot)(
  "on a full disk the owner is told once, and the work is recorded once there is room",
  async () => {
    const template = await workspace({ settings: "notify: { type: file, path: ../told }" });
    const dir = `${template.root}/small`;
    mkdirSync(dir);
    execFileSync("mount", ["-t", "tmpfs", "-o", "size=4m", "tmpfs", dir]);
    onTestFinished(() => void execFileSync("umount", ["--lazy", dir]));
    cpSync(template.dir, dir, { recursive: true });
    const space = Object.assign(spaceAt(dir, template.env), { root: template.root });
    const held = gate(space);
    await space.add("One", { run: `${held.command}; echo >> ../runs` });
    const tick = space.cli("tick");
    await expect.poll(held.pids).toHaveLength(1);

    expect(() => writeFileSync(space.path("filler"), Buffer.alloc(5e6))).toThrow(/ENOSPC/);
    const before = space.read();
    held.release();
    for (const command of [["add", "Two"], ["pulse"], ["pulse"]]) {
      expect(await space.cli(...command)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/^heartbeat: The disk is full.* Free some space/),
      });
    }
    expect(space.read()).toBe(before);
    expect(space.read("../told").match(/Heartbeat has stopped. The disk is full/g)).toHaveLength(1);
    rmSync(space.path("filler"));
    await tick;
    await expectRecovery(space);
    expect(space.read("../told")).toMatch(/can be written again/);
  },
);
