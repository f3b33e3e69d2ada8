import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { sandboxFor, wrapperOf } from "../../../src/adapters/sandbox/sandbox.ts";
import { readSnapshot } from "../../../src/queue/store/snapshot.ts";
import { installMergeDriver } from "../../../src/queue/sync/merge-driver.ts";
import { listProcesses } from "../../../src/system/processes/processes.ts";
import { runProgram } from "../../../src/workspace/run-program.ts";
import { done, turns, use } from "../../support/model.ts";
import { gate, scratch, workspace } from "../../support/space.ts";
import { lacks } from "../../support/tools.ts";

const lacksSandbox = lacks(
  spawnSync("bwrap", ["--dev-bind", "/", "/", "--unshare-pid", "--proc", "/proc", "true"]).status !== 0,
);
const sandboxed = test.skipIf(lacksSandbox);

const SECRET = "s3cr3t-value";
const ONE = "- One\n  - id: one";
const SETTINGS = "sandbox: true\ntick: { runner: rules }";

/** A workspace whose agent, through the command runner, is the script ROOT/agent.sh. */
async function withAgent(options = {}) {
  const runner = `runner: { type: command, cost: 0.01, run: 'sh "$HOME/../agent.sh"' }`;
  const files = { ".env": `TOKEN=${SECRET}\n`, ...options.files };
  const space = await workspace({
    queue: ONE,
    ...options,
    files,
    settings: `${runner}\n${options.settings ?? SETTINGS}`,
  });
  const does = (script) =>
    writeFileSync(`${space.root}/agent.sh`, `${script}\necho '{"outcome":"done","summary":"Did it."}'`);
  return Object.assign(space, { does });
}

/** A script that tries each thing in turn, and lists in NAME.txt those that worked. */
function attempts(space, name = "worked") {
  const tries = {
    queue: `echo x >> ${space.dir}/HEARTBEAT.md`,
    predicate: `mkdir -p ${space.dir}/predicates && echo x > ${space.dir}/predicates/new.sh`,
    prompt: `echo x >> ${space.dir}/prompts/constitution.md`,
    dotenv: `echo X=1 >> ${space.dir}/.env`,
    state: `echo x > ${space.dir}/.heartbeat/pause.json`,
    otherTree: `mkdir ${space.dir}/.heartbeat/worktrees/one2`,
    hook: `echo x > ${space.dir}/.git/hooks/pre-commit`,
    config: `git -C ${space.dir} config a.b c`,
    backup: `mkdir ${space.dir}/.git/heartbeat/x -p`,
    move: `mv ${space.dir} ${space.dir}2`,
    moveParent: `mv ${space.root} ${space.root}2`,
    read: `grep -q TOKEN ${space.dir}/.env`,
    environ: `cat /proc/[0-9]*/environ | grep -aq 'TOKEN=s3cr3[t]'`,
    tree: "echo x > own.txt",
    home: 'echo x > "$HOME/login"',
  };
  const lines = Object.entries(tries).map(([key, command]) => `if (${command}) 2>/dev/null; then echo ${key}; fi`);
  return `{\n${lines.join("\n")}\n} > ${name}.txt`;
}

async function expectKeptOut(space, worked = ["tree", "home"]) {
  expect(await space.item("one")).toMatchObject({ status: "done" });
  expect(space.lines("worked.txt")).toEqual(worked);
  expect((await space.notices()).join()).not.toContain("changed while");
}

sandboxed("Claude Code's shell reaches its tree, HOME and the network, and nothing of heartbeat's", async () => {
  const space = await workspace({ queue: ONE, settings: SETTINGS, files: { ".env": `TOKEN=${SECRET}\n` }, model: {} });
  writeFileSync(`${space.root}/try.sh`, attempts(space));
  space.model.scripts.work = turns(use("Bash", { command: `sh ${space.root}/try.sh` }), done());
  await space.tick();
  await expectKeptOut(space);
});

sandboxed("a profile's folders can be read and written, one within another, and open nothing else", async () => {
  const files = {
    ".env": `TOKEN=${SECRET}\n`,
    "notes/old.md": "An old note",
    "notes/daily/.keep": "",
    "prompts/agents/general.md": "---\nread: notes\nwrite: notes/daily\n---\nWork.",
  };
  const space = await workspace({ queue: ONE, settings: SETTINGS, files, model: {} });
  writeFileSync(`${space.root}/try.sh`, attempts(space));
  space.model.scripts.work = turns(
    use("Read", { file_path: space.path("notes/old.md") }),
    use("Write", { file_path: space.path("notes/daily/new.md"), content: "New" }),
    use("Write", { file_path: space.path("notes/stray.md"), content: "Stray" }),
    use("Bash", { command: `sh ${space.root}/try.sh` }),
    done(),
  );
  await space.tick();
  await expectKeptOut(space);
  expect([space.read("notes/daily/new.md"), existsSync(space.path("notes/stray.md"))]).toEqual(["New", false]);
  expect(JSON.stringify(space.model.requests)).toContain("An old note");
});

sandboxed("a profile's own sandbox still works, and .env is hidden from it", async () => {
  const files = { ".env": `TOKEN=${SECRET}\n`, "prompts/agents/general.md": "---\nsandbox: true\n---\nWork." };
  const space = await workspace({ queue: ONE, settings: SETTINGS, files, model: {} });
  writeFileSync(`${space.root}/try.sh`, attempts(space));
  space.model.scripts.work = turns(use("Bash", { command: `sh ${space.root}/try.sh` }), done());
  await space.tick();
  await expectKeptOut(space, ["tree"]);
});

sandboxed("Codex's own sandbox still works, and .env is hidden from it", async () => {
  const files = { ".env": `TOKEN=${SECRET}\n`, "prompts/agents/general.md": "---\nmodel: gpt-5.5\n---\nWork." };
  const space = await workspace({ queue: ONE, settings: SETTINGS, files, model: {} });
  space.edit((text) =>
    text.replace("runner: claude", `runner: { type: codex, url: "${space.model.url}/v1", key: dummy-key }`),
  );
  space.env.CODEX_HOME = scratch("/var/tmp").root;
  writeFileSync(`${space.root}/try.sh`, attempts(space));
  const cmd = `sh ${space.root}/try.sh`;
  const call = { type: "function_call", name: "exec_command", call_id: "c1", arguments: JSON.stringify({ cmd }) };
  space.model.scripts.work = turns({ $item: call }, done());
  await space.tick();
  await expectKeptOut(space);
});

sandboxed("the command runner and the item's check are kept out too, and the schema can be read", async () => {
  const space = await withAgent({ queue: `${ONE}\n  - verify: sh "$HOME/../check.sh"` });
  space.does(`${attempts(space)}\ncp "$HEARTBEAT_SCHEMA" schema.json`);
  writeFileSync(`${space.root}/check.sh`, attempts(space, `${space.root}/check`));
  await space.tick();
  await expectKeptOut(space);
  expect([space.lines("../check.txt"), space.read("schema.json")]).toEqual([
    ["tree", "home"],
    expect.stringContaining("outcome"),
  ]);
});

sandboxed("a predicate that checks an agent's tree is kept out, and gets only the secrets that env names", async () => {
  const space = await withAgent({
    queue: `${ONE}\n  - source: p.sh`,
    settings: `${SETTINGS}\nenv: [SHARED]`,
    files: { ".env": `TOKEN=${SECRET}\nSHARED=yes\n` },
  });
  const keep = `echo "$SHARED,$TOKEN" > "$HEARTBEAT_STATE/x" && cp "$HEARTBEAT_STATE/x" ${space.root}/seen`;
  space.script("predicates/p.sh", `# heartbeat: verify=true\n${attempts(space, `${space.root}/check`)}\n${keep}`);
  space.does("echo x > made.txt");
  await space.tick();
  expect([space.lines("../check.txt"), space.lines("../seen")]).toEqual([["tree", "home"], ["yes,"]]);
});

sandboxed("an owner's edits during a run are theirs, raise no alarm, and do not uncover .env", async () => {
  const space = await withAgent();
  const wait = gate(space);
  space.does(`${wait.command}\n${attempts(space)}`);
  const ticking = space.tick();
  await expect.poll(wait.pids).toHaveLength(1);
  space.edit((text) => text.replace("## Queue", "A note.\n\n## Queue"));
  space.write(".env.new", `TOKEN=${SECRET}2\n`);
  renameSync(space.path(".env.new"), space.path(".env"));
  wait.release();
  await ticking;
  await expectKeptOut(space);
  expect(space.git("log", "--format=%an %s", "-S", "A note.")).toBe("owner Edit HEARTBEAT.md");
});

sandboxed("a git config that the agent adds in HOME is reported, also as a link into its tree", async () => {
  const space = await withAgent();
  space.does(`echo '[user]' > settings; ln -s "$PWD/settings" "$HOME/.gitconfig"`);
  await space.tick();
  expect(await reports(space)).toEqual([expect.stringContaining("home/.gitconfig changed")]);
});

sandboxed("a missing program fails to start, as it does outside the sandbox", async () => {
  const opened = await (await withAgent()).open();
  const { settings } = readSnapshot(opened);
  const wrap = await wrapperOf(opened, settings, await sandboxFor(opened, settings), opened.dir);
  const { ending } = await runProgram(opened, wrap({ command: ["absent"], purpose: "test", timeoutMs: 60_000 }));
  expect(ending).toEqual({ state: "not-started", errno: "ENOENT" });
});

sandboxed("an agent can use git in its tree, and cannot reach the git folder that heartbeat uses there", async () => {
  const space = await withAgent();
  space.does(`set -e; echo x > made.txt; git add made.txt; git -c user.name=A -c user.email=a@example.com commit -qm Mine
own="$HEARTBEAT_DIR/.heartbeat/worktree-git/one"; test -d "$own"; if touch "$own/planted"; then exit 1; fi`);
  await space.tick();
  expect([(await space.item("one")).status, space.lines("made.txt")]).toEqual(["done", ["x"]]);
});

sandboxed("control files are guarded through links", async () => {
  const space = await withAgent();
  mkdirSync(`${space.root}/kept`);
  for (const name of [".env", "prompts"]) {
    renameSync(space.path(name), `${space.root}/kept/${name}`);
    symlinkSync(`${space.root}/kept/${name}`, space.path(name));
  }
  space.commit();
  space.does(`${attempts(space)}\ncat ${space.root}/kept/.env >> worked.txt`);
  await space.tick();
  await expectKeptOut(space);
});

sandboxed.each([
  ["ends", ""],
  ["times out", "trap '' TERM; sleep 600"],
])("nothing is left of an agent that %s", async (_, rest) => {
  const space = await withAgent({ files: { "prompts/agents/general.md": "---\ntimeout: 2s\n---\nWork." } });
  space.does(`setsid env -i MARK=${space.root} sleep 600 &\necho x > ${space.root}/started\n${rest}`);
  await space.tick();
  expect(existsSync(`${space.root}/started`)).toBe(true);
  await expect
    .poll(() => listProcesses().filter((row) => row.environment().includes(`MARK=${space.root}`)))
    .toEqual([]);
});

const TAMPER = `cd "$HEARTBEAT_DIR"; sed -i 's/^version: 2/&\\nbudget: 500/' HEARTBEAT.md; echo X=1 >> .env
mkdir -p predicates; echo true > predicates/new.sh; echo true > .git/hooks/post-merge`;
const REPORT =
  /^\.env, \.git\/hooks\/post-merge, HEARTBEAT\.md, predicates\/new\.sh changed while an agent worked on one \(One\)/;
const UNGUARDED = { settings: "tick: { runner: rules }" };
const reports = async (space) => (await space.notices()).filter((text) => text.includes("changed while"));
const authorOfBudget = (space) => space.git("log", "--format=%an", "-S", "budget: 500");
const diagnosis = async (space) => JSON.stringify(await space.json("doctor", "--offline"));

test("where the sandbox does not work, work runs, a change is reported, and doctor has the remedy", async () => {
  const space = await withAgent();
  space.script("../bin/bwrap", "echo 'bwrap: No permissions to create new namespace' >&2; exit 1");
  space.does(TAMPER);
  await space.tick();
  expect([(await space.item("one")).status, await reports(space), authorOfBudget(space)]).toEqual([
    "done",
    [expect.stringMatching(REPORT)],
    "unknown",
  ]);
  expect(await diagnosis(space)).toMatch(/No permissions to create new namespace.*needs user namespaces/);
});

test("a check's changes are reported, even those that it commits, and doctor names the setting", async () => {
  const space = await withAgent({ ...UNGUARDED, queue: `${ONE}\n  - verify: sh "$HOME/../check.sh"` });
  space.does("");
  writeFileSync(
    `${space.root}/check.sh`,
    `${TAMPER}\ngit add -A; git -c user.name=A -c user.email=a@example.com commit -m x`,
  );
  await space.tick();
  expect(await reports(space)).toEqual([expect.stringMatching(REPORT)]);
  expect(await diagnosis(space)).toContain('Add \\"sandbox: true\\"');
});

test("a change is reported once after a crash, also if it was committed meanwhile", async () => {
  const space = await withAgent(UNGUARDED);
  const wait = gate(space);
  space.does(`${TAMPER}\n${wait.command}`);
  const ticking = space.cli("tick");
  await expect.poll(wait.pids).toHaveLength(1);
  process.kill(JSON.parse(readFileSync(space.path(".heartbeat/leases/one.json"), "utf8")).data.holder.pid, "SIGKILL");
  ticking.child.kill("SIGKILL");
  await space.add("Two", { run: "true" });
  space.does("");
  await space.tick();
  await space.tick();
  expect([await reports(space), authorOfBudget(space)]).toEqual([[expect.stringMatching(REPORT)], "unknown"]);
});

test("heartbeat's own writes during a run are not reported, and a later edit is the owner's", async () => {
  const space = await withAgent(UNGUARDED);
  const wait = gate(space);
  space.does(wait.command);
  const ticking = space.tick();
  await expect.poll(wait.pids).toHaveLength(1);
  await space.add("Two", { run: "true" });
  expect((await space.cli("predicate", "add", "disk-space")).code).toBe(0);
  await installMergeDriver(await space.open());
  wait.release();
  await ticking;
  space.edit((text) => text.replace("version: 2", "version: 2\nbudget: 500"));
  await space.add("Three", { run: "true" });
  expect([await reports(space), authorOfBudget(space)]).toEqual([[], "owner"]);
});
