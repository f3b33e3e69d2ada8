import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { showItem } from "../../src/queue/views/items.ts";
import { abandon } from "../../src/work/perform.ts";
import { cleanUpKeptFiles } from "../../src/workspace/state/kept-files.ts";
import { inProcess } from "../support/in-process.ts";
import { done } from "../support/model.ts";
import { failingRepository } from "../support/repository.ts";
import { DAY, folder } from "../support/space.ts";
import { lacks } from "../support/tools.ts";

const ONE = "- One\n  - id: one";
const IN_REPO = `${ONE}\n  - repo: ../repo`;
const COMMIT = "git -c user.name=Agent -c user.email=agent@example.com commit -q -m Mine";

/** A workspace whose agent is a shell script. */
async function working(script, { reply = done(), ...options } = {}) {
  const space = await inProcess({ queue: ONE, settings: "tick: { runner: rules }", ...options });
  const sh = (command, cwd) =>
    execFileSync("/bin/sh", ["-ec", command], { cwd, env: space.env, stdio: "pipe" }).toString();
  space.scripts.work = ({ cwd }) => {
    sh(script, cwd);
    return reply;
  };
  return Object.assign(space, { sh, show: async () => showItem(await space.open(), "one") });
}

async function proposing(script) {
  const space = await working(script, {
    queue: IN_REPO,
    files: { "prompts/agents/general.md": "---\npullRequest: true\n---\nWork." },
  });
  const repo = failingRepository(space);
  folder(space.root, space.env).script("bin/gh", "echo https://forge.example/pull/7");
  repo.git("init", "--bare", "../forge.git");
  repo.git("remote", "add", "origin", `file://${space.root}/forge.git`);
  repo.git("push", "origin", "main");
  return { space, repo, forge: folder(`${space.root}/forge.git`, space.env) };
}

test("ignored files, a nested repository and a stash are kept, and installed or checked things are not", async () => {
  const space = await working(
    `echo stashed > a.txt; git -c user.name=A -c user.email=a@example.com stash -q
     mkdir -p out node_modules/x; echo report > out/r.txt; echo x > node_modules/x/i.js; echo new > b.txt
     git init -q empty; git init -q lib; cd lib; echo 1 > f; git add f; ${COMMIT}; echo 2 > f`,
    {
      queue: `${ONE}\n  - verify: rm out/r.txt; echo x > out/check.log`,
      files: { ".gitignore": "out\nnode_modules\n", "a.txt": "a\n" },
    },
  );
  await space.tick();
  const { status, result, kept } = await space.show();
  expect([status, space.read("b.txt"), space.git("stash", "list")]).toEqual(["done", "new\n", ""]);
  expect(result).toContain("Kept outside git, in .heartbeat/kept/one-1");
  expect(kept).toMatchObject([{ paths: ["empty/", "lib/", "out/r.txt", ".git/"] }]);
  const copy = folder(kept[0].folder, space.env);
  expect([
    copy.read("out/r.txt"),
    copy.read("lib/f"),
    copy.git("-C", "lib", "show", "HEAD:f"),
    copy.git("show", "stash:a.txt"),
  ]).toEqual(["report\n", "2\n", "1", "stashed"]);
  expect([copy.exists("out/check.log"), readdirSync(space.path(".heartbeat/worktrees"))]).toEqual([false, []]);
  expect((await space.cli("show", "one")).stdout).toContain(`${copy.dir}\n  empty/, lib/`);
});

test("kept files go only a week after the owner was told", async () => {
  const space = await working("echo x > a.log", { files: { ".gitignore": "*.log\n" } });
  await space.tick();
  const after = async (days, isOpen = false) => {
    space.advance(days * DAY);
    await cleanUpKeptFiles(await space.open(), () => isOpen);
    return [
      space.exists(".heartbeat/kept/one-1/a.log"),
      (await space.alerts()).filter((text) => text.includes("one-1: a.log")).length,
    ];
  };
  expect([await after(29), await after(100, true), await after(0), await after(8)]).toEqual([
    [true, 0],
    [true, 0],
    [true, 1],
    [true, 2],
  ]);
  await space.pulse();
  await after(7);
  expect([space.sent().join(), space.exists(".heartbeat/kept/one-1")]).toEqual([
    expect.stringContaining("removed in 7 days"),
    false,
  ]);
});

test.each([
  ["a.log", 1],
  ["node_modules/a.log", 0],
])("a routine with nothing to report that leaves %s sends %d messages", async (file, messages) => {
  const space = await working(`mkdir node_modules; echo x > ${file}`, {
    queue: `${ONE}\n  - source: routine/daily`,
    files: { ".gitignore": "*.log\n" },
    reply: done("HEARTBEAT_OK", { nothingToReport: true }),
  });
  await space.tick();
  expect([space.calls("work").length, (await space.notices()).length]).toEqual([1, messages]);
});

test("a submodule is filled from the owner's checkout, and work in it is kept without running its settings", async () => {
  const space = await working(
    `cd lib; grep -q 5 sum.txt; echo 4 > sum.txt; ${COMMIT} -a; echo draft > notes.txt
     git config core.fsmonitor "touch $HOME/ran"; cd ../same; test -f sum.txt`,
  );
  const repo = failingRepository(space);
  for (const path of ["lib", "same"]) space.git("-c", "protocol.file.allow=always", "submodule", "add", repo.dir, path);
  space.commit();
  rmSync(repo.dir, { recursive: true });
  await space.tick();
  expect(await space.show()).toMatchObject({ status: "done", kept: [{ paths: ["lib/"] }] });
  expect([
    space.read(".heartbeat/kept/one-1/lib/notes.txt"),
    space.git("-C", "lib", "show", "heartbeat/one:sum.txt"),
    space.read("lib/sum.txt"),
    existsSync(`${space.env.HOME}/ran`),
  ]).toEqual(["draft\n", "4", "5\n", false]);
});

test("an agent's git touches nothing of the owner's, and what it plants is never run", async () => {
  const space = await working(
    `git branch -D mine; git tag agents; git tag -d v1; git stash clear; echo 4 > sum.txt; ${COMMIT} -a; git gc -q --prune=now
     for key in core.fsmonitor filter.x.clean uploadpack.packObjectsHook; do git config $key "touch $HOME/ran"; done
     echo '* filter=x' > .git/info/attributes; echo more > more.txt
     for hook in pre-commit reference-transaction; do printf '#!/bin/sh\\ntouch ~/ran' > .git/hooks/$hook; chmod +x .git/hooks/$hook; done`,
    { queue: IN_REPO },
  );
  const repo = failingRepository(space);
  space.sh("git branch mine; git tag v1; echo idea > notes.txt", repo.dir);
  repo.git("stash");
  const state = () => [repo.git("for-each-ref").replace(/.*heartbeat\/one\n/, ""), repo.read(".git/config")];
  const before = state();
  await space.tick();
  expect([state(), existsSync(`${space.env.HOME}/ran`), (await space.show()).kept]).toEqual([before, false, []]);
  expect(repo.git("log", "--format=%s", "main..heartbeat/one")).toBe("Work on one: One\nMine");
});

test("after a crash, the tree's commits, files and ignored files are all kept", async () => {
  const space = await working("", { files: { ".gitignore": "*.log\n" } });
  space.scripts.work = ({ cwd }) => {
    space.sh(
      `echo 1 > a; git add a; ${COMMIT}; echo 2 > b; echo 3 > c.log; cd ../..; mkdir ~/crash; cp -a worktree* ~/crash`,
      cwd,
    );
    return { outcome: "blocked", summary: "Stop." };
  };
  await space.tick();
  space.sh(
    "git branch -D heartbeat/one; rm -r .heartbeat/kept; cp -a ~/crash/* .heartbeat; touch .heartbeat/worktree-git/one/index.lock",
    space.dir,
  );
  expect((await abandon(await space.open(), { id: "one" }, "It died.")).summary).toBe(
    "Kept outside git, in .heartbeat/kept/one-1: c.log.\nIt died.",
  );
  expect(space.git("log", "--format=%s", "--name-only", "HEAD..heartbeat/one")).toBe(
    "Unfinished work on one\n\nb\nMine\n\na",
  );
});

test.each([
  [
    "an earlier version's",
    "git worktree add -q --detach $T; touch $T.in-use; echo 1 > $T/a; echo 2 > $T/b.log",
    "b.log",
  ],
  ["a broken", "mkdir -p $T/sub; echo junk > $T/.git; touch $T.in-use; echo 2 > $T/sub/b; chmod -R a-w $T", "sub/b"],
])("%s left-over tree is salvaged, and its item runs", async (_, script, file) => {
  const space = await working(
    "mkdir -p cache/mod; echo x > cache/mod/f; chmod 0 cache/mod/f; chmod 555 cache/mod cache .",
    { files: { ".gitignore": "*.log\n" } },
  );
  space.sh(`T=.heartbeat/worktrees/one; ${script}`, space.dir);
  await space.tick();
  expect([(await space.show()).status, space.read(`.heartbeat/kept/one-1/${file}`), space.read("cache/mod/f")]).toEqual(
    ["done", "2\n", "x\n"],
  );
  expect([
    space.exists("a"),
    space.git("worktree", "list").split("\n").length,
    readdirSync(space.path(".heartbeat/worktrees")),
  ]).toEqual([file === "b.log", 1, []]);
});

test.each([
  ["yes | head -c 110000000 > big.txt", "big.txt (110 MB)", "Not shown: big.txt"],
  [
    "mkdir -p a/node_modules/x; echo 1 > a/node_modules/x/i.js",
    "dependencies: a/node_modules",
    "Not shown: a/node_modules/",
  ],
  [`head -c 30000000 /dev/zero > big; git add big; ${COMMIT}; rm big`, "stay in the history", ""],
])("%s waits for a yes, with a diff that can be read", async (script, reason, note) => {
  const space = await working(`${script}; echo small > small.txt`);
  await space.tick();
  const { status, result, diff } = await space.show();
  expect([status, result, space.exists("small.txt")]).toEqual(["review", expect.stringContaining(reason), false]);
  expect([diff.startsWith(note), diff.includes("+small"), diff.length < 1000]).toEqual([true, true, true]);
});

test.each([
  ["private.txt", "without your unpushed commits", "One\nSet up"],
  ["sum.txt", "commits that you have not pushed", "Set up"],
])("a pull request leaves out an unpushed commit to %s", async (file, said, pushed) => {
  const { space, repo, forge } = await proposing("echo 4 > sum.txt");
  repo.write(file, "private\n");
  repo.commit("Private");
  await space.tick();
  expect([(await space.show()).result, forge.git("log", "--all", "--topo-order", "--format=%s")]).toEqual([
    expect.stringContaining(said),
    pushed,
  ]);
  expect([forge.git("log", "--all", "--patch").includes("private"), repo.git("show", "heartbeat/one:sum.txt")]).toEqual(
    [false, "4"],
  );
});

test.skipIf(lacks(!existsSync("/usr/bin/git-lfs")))(
  "LFS files are filled in, and every new version is pushed",
  async () => {
    const { space, repo, forge } = await proposing(
      `grep -qx old a.bin; echo first > b.bin; git add b.bin; ${COMMIT}; echo second > b.bin`,
    );
    space.sh("git lfs install --local; git lfs track '*.bin'; echo old > a.bin", repo.dir);
    repo.commit();
    repo.git("push", "origin", "main");
    await space.tick();
    expect((await space.show()).result).toBe("Pull request https://forge.example/pull/7. Finished.");
    expect(space.sh("cat lfs/objects/*/*/* | sort", forge.dir)).toBe("first\nold\nsecond\n");
  },
);

test.skipIf(lacks(!existsSync("/usr/bin/git-crypt")))(
  "in a git-crypt repository the agent reads plain text, and its work is encrypted",
  async () => {
    const space = await working('grep -qx old a.key; test -z "$(git status --porcelain)"; echo new > a.key');
    space.sh(
      "git-crypt init; echo '*.key filter=git-crypt diff=git-crypt' >> .gitattributes; echo old > a.key",
      space.dir,
    );
    space.commit();
    await space.tick();
    expect([(await space.show()).status, space.read("a.key"), space.git("cat-file", "blob", "HEAD:a.key")]).toEqual([
      "done",
      "new\n",
      expect.stringContaining("GITCRYPT"),
    ]);
  },
);
