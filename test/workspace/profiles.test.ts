import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { boundaryOf } from "../../src/adapters/sandbox/boundary.ts";
import { checkWorkspace } from "../../src/app/setup/check.ts";
import { showItem } from "../../src/queue/views/items.ts";
import { resolveMcpServers } from "../../src/workspace/settings/mcp-servers.ts";
import { offeredProfiles, readProfile } from "../../src/workspace/settings/profiles.ts";
import { inProcess } from "../support/in-process.ts";
import { done } from "../support/model.ts";
import { folder } from "../support/space.ts";

const ONE = "- One\n  - id: one\n  - agent: mine";
const MINE = "prompts/agents/mine.md";
const profile = (keys) => `---\n${keys}\n---\nWork.`;
const servers = (mcpServers) => JSON.stringify({ mcpServers });
const variable = (name) => `$\{${name}}`;

async function having(keys, { files = {}, ...options } = {}) {
  const space = await inProcess({
    queue: ONE,
    settings: "tick: { runner: rules }",
    files: { [MINE]: profile(keys), ...files },
    ...options,
  });
  const runs = [];
  const doing = (script) => {
    space.scripts.work = ({ cwd }) => {
      runs.push(execFileSync("/bin/sh", ["-ec", script], { cwd, env: space.env }).toString());
      return done();
    };
  };
  doing(":");
  return Object.assign(space, {
    runs,
    doing,
    home: folder(space.env.HOME, space.env),
    show: async () => showItem(await space.open(), "one"),
  });
}

test("front matter that is not quite YAML is read, and its restrictions with it", async () => {
  const space = await having("");
  const read = async (keys) => {
    space.write(MINE, profile(keys));
    return readProfile(await space.open(), "mine");
  };
  for (const description of [
    "Tidies. Example: a user asks",
    'Tidies.\\n\\n<example>\\nuser: "go"\\n</example>',
    'Tidies. Examples:\n\n<example>\nContext: a mess\nuser: "go"\nassistant: "done"\n</example>\n<example>\nuser: "more"\n</example>',
    "Tidies.\n\n  <example>\n  user: go\n  </example>",
    '"Tidies" things',
    "[beta] Tidies",
    "**Tidies**",
    "`tidy` runs",
    `Expands ${variable("HOME")} and ${variable("UNSET")}`,
  ]) {
    expect(await read(`description: ${description}\ntools: Read Grep, Bash(git log --format=a, b)`)).toMatchObject({
      description,
      tools: ["Read", "Grep", "Bash(git log --format=a, b)"],
      warnings: [],
    });
  }
  const foreign = await read(
    `color: #f00\nmemory: user\nhint: [a] [b]\nhooks:\n  pre: echo ${variable("TASK")}\nmodel: Opus`,
  );
  expect(foreign).toMatchObject({
    model: "opus",
    hooks: false,
    warnings: [expect.stringContaining(':4: "hint"'), expect.stringContaining("do not run")],
  });
  expect((await read("permissionMode: plan\nmaxTurns: 5")).tools).toEqual(["Read", "Glob", "Grep"]);
  expect(
    (await read("hooks:\n  Stop:\n    - hooks: [{ type: command, command: x, timeout: 5 }]")).hooks.Stop[0].hooks[0]
      .timeout,
  ).toBe(5);
  await expect(read("description: a: b\ndisallowedTools: [Bash")).rejects.toThrow("mine.md:");
});

test("the owner's subagents, skills and servers can be named, and a subagent with no tools has them all", async () => {
  const space = await having("tools: Read, mcp__my_mail__search, mcp__ide__getDiagnostics", {
    files: { ".mcp.json": servers({ "my.mail": { command: "sh", args: ["", variable("BOX:-inbox")] } }) },
  });
  space.home.write(
    ".claude.json",
    servers({ "my.mail": { command: "other" }, gone: { command: "not-installed" }, notes: { command: "sh" } }),
  );
  space.home.write(".claude/agents/team/file.md", profile("name: scribe\nskills: tone"));
  space.home.write(".claude/skills/tone/SKILL.md", "---\ndescription: Use when: writing\n---\nBe brief.");
  const workspace = await space.open();
  const mine = readProfile(workspace, "mine");
  expect(mine.tools).toEqual(["Read", "mcp__my_mail__search"]);
  expect(resolveMcpServers(workspace, mine.mcpServers)).toEqual({ "my.mail": { command: "sh", args: ["", "inbox"] } });
  expect(readProfile(workspace, "scribe")).toMatchObject({
    tools: expect.arrayContaining(["Bash", "WebSearch"]),
    mcpServers: ["my.mail", "notes"],
    instructions: "Work.\n\n# Skill: tone\n\nBe brief.",
  });
  expect(offeredProfiles(workspace).map(({ name }) => name)).not.toContain("scribe");
});

test("what will be missing, or cannot be enforced, is found by check and holds the item", async () => {
  const space = await having("", { files: { ".gitignore": ".env\n.heartbeat\n" } });
  space.write(".env", "A=long-enough-secret\n");
  for (const [keys, reason] of [
    ["mcpServers: mail", 'no MCP server "mail"'],
    ["tools: Read, mcp__mail__search", 'no MCP server "mail"'],
    ["mcpServers:\n  - mail: { command: not-installed }", "not installed"],
    [`mcpServers:\n  - mail: { command: sh, env: { KEY: ${variable("KEY")} } }`, "needs KEY"],
    ["skills: tone", 'no skill "tone"'],
    ["tools: Read, WebSerch", 'Write "WebSearch"'],
    ["disallowedTools: bash(git push *)", 'Write "Bash"'],
    ["runner: codex\ndisallowedTools: Bash(git push *)", 'cannot honour "disallowedTools: Bash(git push *)'],
    ["runner: codex\nmcpServers: mail", "Codex has no MCP server"],
    ["read: ~/vault", "is not a folder"],
    ["read: ..", "holds the workspace"],
    ["write: prompts/agents", "no agent changes unasked"],
    ["include: .env", "heartbeat's own secrets"],
    ["include: local.json", "local.json is not in"],
  ]) {
    space.write(MINE, profile(keys));
    expect((await checkWorkspace(await space.open())).errors).toEqual([expect.stringContaining(reason)]);
    expect(await space.show()).toMatchObject({ status: "blocked" });
  }
  space.write("prompts/triage.md", profile("mcpServers: calendar"));
  expect((await checkWorkspace(await space.open())).errors.join()).toContain(
    'triage.md:2: There is no MCP server "calendar"',
  );
  await space.tick();
  expect(space.runs).toEqual([]);
  space.write("local.json", "{}");
  await space.tick();
  expect(space.runs).toHaveLength(1);
});

test("included files and the inbox's are in the worktree, and in no commit, even the agent's own", async () => {
  const space = await having("include: [local.json, cache, '*.env']", {
    queue: `${ONE}\n  - verify: test -f cache/a\n  - prompt: Read inbox/a letter.txt`,
    files: { ".gitignore": "cache\n.env\n.heartbeat\n", "inbox/.gitignore": "*\n!.gitignore\n" },
  });
  for (const name of ["local.json", "cache/a", "inbox/a letter.txt", "inbox/other.txt"]) space.write(name, `${name}\n`);
  space.write(".env", "A=long-enough-secret\n");
  space.doing(`cat local.json cache/a inbox/*; test ! -e .env; git status --porcelain; echo new > b.txt; echo x >> cache/a
    git add -f b.txt local.json; git -c user.name=A -c user.email=a@example.com commit -qm Mine`);
  await space.tick();
  expect(space.runs).toEqual(["local.json\ncache/a\ninbox/a letter.txt\n"]);
  expect(await space.show()).toMatchObject({ status: "done", kept: [{ paths: [".git/"] }] });
  expect([space.read("b.txt"), readFileSync(space.path("cache/a"), "utf8")]).toEqual(["new\n", "cache/a\n"]);
  expect(space.git("log", "--all", "--format=%s", "--", "local.json", "cache")).toBe("");
});

test("the sandbox opens a folder in the workspace for writing, and none of heartbeat's own", async () => {
  const space = await having("", { files: { "notes/a.md": "a" } });
  const granted = ["notes", "prompts", "prompts/agents", ".git", ".", ".."].map((name) => space.path(name));
  expect((await boundaryOf(await space.open(), space.dir, granted)).writable).toEqual([space.path("notes")]);
});
