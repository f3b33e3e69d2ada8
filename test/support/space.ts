import { execFileSync, spawn } from "node:child_process";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished, vi } from "vitest";
import * as heartbeat from "../../src/index.ts";
import { endTree } from "../../src/system/processes/process-tree.ts";
import { readJournal } from "../../src/workspace/journal/journal.ts";
import { tagOf } from "../../src/workspace/workspace.ts";
import { scriptedModel } from "./model.ts";
import { AGENT_CLIS, BIN } from "./tools.ts";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A folder for one test, with a fresh HOME and an environment that has nothing of this machine's. */
export function scratch(parent = tmpdir()) {
  const root = realpathSync(mkdtempSync(join(parent, "hb-")));
  // A process that the test woke may still be writing its last file.
  onTestFinished(() => vi.waitFor(() => rmSync(root, { recursive: true, force: true }), { timeout: 30_000 }));
  for (const folder of ["home", "bin"]) mkdirSync(join(root, folder));
  symlinkSync(process.execPath, join(root, "bin", "node"));
  const env = {
    HOME: join(root, "home"),
    PATH: `${root}/bin:${AGENT_CLIS}:/usr/bin:/bin`,
    LANG: "C.UTF-8",
    TZ: "UTC",
    GIT_CONFIG_NOSYSTEM: "1",
  };
  return { root, env };
}

/** Starts a program. The promise gives its exit code and output, and `child` is the process. */
export function start(file, args, { input = "", ...options } = {}) {
  const child = spawn(file, args, options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = new Promise((resolve) => child.on("close", (code) => resolve({ code, ...output })));
  return Object.assign(ended, { child, output });
}

/** Files and git in a folder. */
export function folder(dir, env) {
  const owner = ["-c", "user.name=Owner", "-c", "user.email=owner@example.com"];
  const self = {
    dir,
    path: (name) => join(dir, name),
    exists: (name) => existsSync(join(dir, name)),
    read: (name = "HEARTBEAT.md") => readFileSync(join(dir, name), "utf8"),
    lines: (name) => (self.exists(name) ? self.read(name).split("\n").filter(Boolean) : []),
    write(name, content) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    },
    script(name, body) {
      self.write(name, body.startsWith("#!") ? body : `#!/bin/sh\n${body}\n`);
      chmodSync(join(dir, name), 0o755);
    },
    edit: (change) => self.write("HEARTBEAT.md", change(self.read())),
    git: (...args) =>
      execFileSync("git", [...owner, ...args], { cwd: dir, env, encoding: "utf8", stdio: "pipe" }).trimEnd(),
    commit(message = "Set up") {
      self.git("add", "--all");
      self.git("commit", "--allow-empty", "--message", message);
    },
    commits: () => Number(self.git("rev-list", "--count", "HEAD")),
  };
  return self;
}

export function queueFile({ settings = "", queue = "", routines = "", notes = "", version = 2 }) {
  return `---\nversion: ${version}\n${settings}\n---\n${notes}\n\n## Queue\n\n${queue}\n\n## Routines\n\n${routines}\n\n## Done\n\n## Log\n`.replace(
    /\n{3,}/g,
    "\n\n",
  );
}

/**
 * `cli` runs the built command in real time. `pulse` and `tick` run the same code in this process, on a clock
 * that the test moves.
 */
export function spaceAt(dir, env, at?) {
  const space = {
    ...folder(dir, env),
    env,
    time: at ? Date.parse(at) : undefined,
    now: () => space.time ?? Date.now(),
    advance(ms) {
      space.time = space.now() + ms;
    },
    open: (options = {}) => heartbeat.openWorkspace(dir, { env, now: space.now, ...options }),
    cli: (...args) => start(process.execPath, [BIN, ...args], { cwd: dir, env }),
    json: async (...args) => JSON.parse((await space.cli(...args, "--json")).stdout),
    /** Pulses five minutes apart, each followed by whatever it wakes. Gives the last beat. */
    async pulse({ times = 1 } = {}) {
      for (let round = 1; ; round++) {
        const workspace = await space.open();
        const beat = await heartbeat.pulse(workspace);
        if (beat.reasons.length > 0) await heartbeat.wake(workspace);
        if (round === times) return beat;
        space.advance(5 * MINUTE);
      }
    },
    tick: async () => heartbeat.tick(await space.open()),
    add: async (title, fields = {}) => heartbeat.addItem(await space.open(), { title, ...fields }),
    items: async () => heartbeat.listItems(await space.open()),
    item: async (name) => (await space.items()).find(({ id, title }) => id === name || title === name),
    status: async () => heartbeat.statusOf(await space.open()),
    journal: async (type) => readJournal(await space.open(), { types: [type] }),
    notices: async () => (await space.journal("notice")).map(({ text }) => text),
    /** The notices without the results of items, which begin with a title and an id. */
    alerts: async () => (await space.notices()).filter((text) => !/^[^\n]* \([\w-]+\)\n(?!→)/.test(text)),
  };
  onTestFinished(async () => void (await endTree(tagOf({ dir }))));
  return space;
}

/** A real workspace. With `model`, its runner is the real Claude Code CLI, talking to a scripted server. */
export async function workspace(options = {}) {
  const { root, env } = scratch();
  const dir = join(root, options.name ?? "space");
  const model = options.model && (await scriptedModel(options.model));
  const runner = model && !/^runner:/m.test(options.settings ?? "") ? "runner: claude\n" : "";
  const settings = `${runner}${model ? "env: [ANTHROPIC_API_KEY]\n" : ""}${options.settings ?? ""}`;
  if (model)
    Object.assign(env, { ANTHROPIC_BASE_URL: model.url, ANTHROPIC_API_KEY: "dummy-key", CLAUDE_CODE_MAX_RETRIES: "0" });
  Object.assign(env, options.env);

  const space = Object.assign(spaceAt(dir, env, options.at), { root, model });
  await heartbeat.initWorkspace(dir, { env, now: space.now });
  if (!options.bundled) rmSync(space.path("predicates"), { recursive: true });
  space.write("HEARTBEAT.md", options.file ?? queueFile({ ...options, settings }));
  for (const [name, body] of Object.entries(options.predicates ?? {})) space.script(`predicates/${name}`, body);
  for (const [name, content] of Object.entries(options.files ?? {})) space.write(name, content);
  space.commit();
  return space;
}

/** A command that says it has started, and ends once the test calls `release`. */
export function gate(space, name = "gate") {
  const [started, open] = ["started", "open"].map((state) => join(space.root, `${name}.${state}`));
  return {
    command: `echo $$ >> ${started}; until [ -e ${open} ]; do sleep 0.05; done`,
    pids: () => (existsSync(started) ? readFileSync(started, "utf8").split("\n").filter(Boolean).map(Number) : []),
    release: () => writeFileSync(open, ""),
  };
}
