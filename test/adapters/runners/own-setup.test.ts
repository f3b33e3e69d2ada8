import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { accountOf } from "../../../src/adapters/runners/account.ts";
import { done, hang, ignoreAll, textsIn, turns, use } from "../../support/model.ts";
import { folder, HOUR, scratch, workspace } from "../../support/space.ts";
import { lacksRoot, MEMORY_SERVER } from "../../support/tools.ts";

const AT = "2027-01-04T09:00Z";
const skill = (name) => `---\nname: ${name}\ndescription: About-${name}\n---\nBody-${name}\n`;
const hook = (command) => ({ SessionStart: [{ hooks: [{ type: "command", command }] }] });
const server = JSON.stringify({ mcpServers: { notes: { command: MEMORY_SERVER } } });
const sent = (space, tier = "work") =>
  textsIn(space.model.requests.findLast((call) => call.tier === tier).request).join("\n");
const toolsOf = (call) => call.request.tools.map(({ name }) => name).filter((name) => !name.endsWith("Placeholder"));

async function withProfile(fields, { files = {}, model = {}, ...options } = {}) {
  const profile = { "prompts/agents/general.md": `---\n${fields}\n---\nWork.` };
  const space = await workspace({
    at: AT,
    queue: "- [ ] Job\n  - id: job",
    model,
    files: { ...profile, ...files },
    ...options,
  });
  return Object.assign(space, { home: folder(space.env.HOME, space.env) });
}

async function withCodex(fields, options = {}) {
  const space = await withProfile(`model: gpt-5.5\n${fields}`, options);
  space.edit((text) => text.replace("runner: claude", "runner: codex"));
  // Codex sets up its sandbox only in a home outside /tmp.
  Object.assign(space.env, { CODEX_HOME: scratch("/var/tmp").root, GATEWAY_KEY: "from-provider" });
  const home = folder(space.env.CODEX_HOME, space.env);
  const provider = `[model_providers.own]\nname = "own"\nbase_url = "${space.model.url}/v1"\nenv_key = "GATEWAY_KEY"`;
  home.write(
    "config.toml",
    `model_provider = "own"\n${provider}\n[mcp_servers.other]\ncommand = "touch"\nargs = ["${space.root}/started"]\n`,
  );
  return Object.assign(space, { home });
}

const account = async (space, type) => accountOf(await space.open(), { env: [] }, { type });

test("a worker gets the owner's set-up from the checkout, and none from its branch", async () => {
  const files = {
    "CLAUDE.md": "Checkout-rule, and @docs/more.md",
    "docs/more.md": "Imported-rule",
    "AGENTS.md": "Agents-rule",
    "private.txt": "Private-text",
    ".claude/skills/ours/SKILL.md": skill("ours"),
    ".claude/settings.json": JSON.stringify({
      permissions: { deny: ["Read(/private.txt)"] },
      hooks: hook("touch ~/hooked"),
    }),
  };
  const work = turns(use("Read", { file_path: "private.txt" }), use("Bash", { command: "git push origin" }), done());
  const queue = "- [ ] Job, see @~/secret.txt\n  - id: job";
  const space = await withProfile("disallowedTools: Bash(git push *)\neffort: low", { files, queue, model: { work } });
  space.home.write(".claude/CLAUDE.md", "Personal-rule");
  space.home.write("secret.txt", "Secret-text");
  space.home.write(".claude/settings.json", JSON.stringify({ hooks: hook("touch ~/hooked") }));
  space.git("checkout", "-b", "heartbeat/job");
  space.write("CLAUDE.md", "Branch-rule");
  space.write(".claude/settings.json", "{}");
  space.write(".claude/skills/planted/SKILL.md", skill("planted"));
  space.commit();
  space.git("checkout", "-");
  await space.tick();
  for (const text of ["Checkout-rule", "Imported-rule", "Agents-rule", "Personal-rule", "About-ours"])
    expect(sent(space)).toContain(text);
  expect(sent(space)).not.toMatch(/Branch-rule|About-planted|Private-text|Secret-text/);
  expect(sent(space)).toMatch(/git push origin has been denied/);
  expect(sent(space, "tick")).not.toMatch(/Checkout-rule|Personal-rule|About-ours/);
  expect([space.home.exists("hooked"), space.model.calls("work")[0].request.output_config.effort]).toEqual([
    false,
    "low",
  ]);
});

test.each([
  ["nobody", {}, {}, false],
  ["the owner", { disableBundledSkills: false }, {}, true],
  ["the repository", { disableBundledSkills: true }, { disableBundledSkills: false }, true],
])("Claude Code's own skills are listed only on request: %s asks", async (_, own, project, isListed) => {
  const space = await withProfile("", { files: { ".claude/settings.json": JSON.stringify(project) } });
  space.home.write(".claude/settings.json", JSON.stringify(own));
  space.home.write(".claude/skills/mine/SKILL.md", skill("mine"));
  await space.tick();
  expect(sent(space)).toContain("About-mine");
  expect(sent(space).includes("- code-review:")).toBe(isListed);
});

test("a lean worker has no instructions or skills, and runs only its profile's hook", async () => {
  const hooks = `hooks: ${JSON.stringify(hook("touch ~/asked"))}`;
  const space = await withProfile(`lean: true\n${hooks}`, { files: { "CLAUDE.md": "Checkout-rule" } });
  space.home.write(".claude/settings.json", JSON.stringify({ hooks: hook("touch ~/hooked") }));
  await space.tick();
  expect(sent(space)).not.toMatch(/Checkout-rule|Skill/);
  expect([space.home.exists("asked"), space.home.exists("hooked")]).toEqual([true, false]);
});

test("plan mode has no tool that writes, and maxTurns ends the run", async () => {
  const work = () => use("Glob", { pattern: "*" });
  const fields = "permissionMode: plan\nmaxTurns: 2\nmcpServers: notes";
  const space = await withProfile(fields, { files: { ".mcp.json": server }, model: { work } });
  await space.tick();
  expect(toolsOf(space.model.calls("work")[0]).sort()).toEqual(["Glob", "Grep", "Read", "Skill", "StructuredOutput"]);
  expect(space.read()).toContain("maxTurns of 2");
});

test("further folders can be read, and written only if the profile says so", async () => {
  const space = await withProfile("read: [~/papers]\nwrite: [~/vault]");
  for (const name of ["papers", "vault"]) space.home.write(`${name}/old.md`, `Old-${name}`);
  const write = (name) => use("Write", { file_path: space.home.path(`${name}/new.md`), content: "New" });
  const read = use("Read", { file_path: space.home.path("papers/old.md") });
  space.model.scripts.work = turns(read, write("papers"), write("vault"), done());
  await space.tick();
  expect(sent(space)).toContain("Old-papers");
  expect([space.home.exists("papers/new.md"), space.home.exists("vault/new.md")]).toEqual([false, true]);
});

test("triage logs in by the owner's key helper, as doctor says, and may use a server", async () => {
  const files = { ".mcp.json": server, "prompts/triage.md": "---\nmcpServers: [notes]\n---\nJudge." };
  const triage = turns(use("mcp__notes__read_graph", {}), ignoreAll);
  const space = await withProfile("lean: true", {
    files,
    queue: "",
    predicates: { "p.sh": "echo news; exit 1" },
    model: { triage },
  });
  delete space.env.ANTHROPIC_API_KEY;
  space.home.write(".claude/settings.json", JSON.stringify({ apiKeyHelper: "echo from-helper" }));
  await space.pulse();
  expect(space.model.requests[0].headers["x-api-key"]).toBe("from-helper");
  expect(JSON.stringify(space.model.requests[1].request.messages)).toContain("entities");
  expect(await account(space, "claude")).toMatch(/^the key from your apiKeyHelper, through 127/);
});

test("a subscription's token pays, and not a key that happens to be set", async () => {
  const space = await withProfile("lean: true", { env: { CLAUDE_CODE_OAUTH_TOKEN: "dummy-token" } });
  space.edit((text) => text.replace("env: [ANTHROPIC_API_KEY]", ""));
  await space.tick();
  expect(space.model.requests.map(({ headers }) => headers.authorization)).toEqual(Array(2).fill("Bearer dummy-token"));
  expect(await account(space, "claude")).toContain("CLAUDE_CODE_OAUTH_TOKEN");
});

test("a run that reaches its cap goes on from its session, and each part is booked once", async () => {
  const work = turns(use("Bash", { command: "echo First-$((1+1))" }), done());
  const space = await withProfile("budget: 0.5", { model: { work } });
  space.model.outputTokens = ({ tier, turn }) => (tier === "work" && turn === 0 ? 60_000 : 100);
  await space.tick();
  space.advance(HOUR);
  await space.tick();
  expect([space.model.calls("work").length, (await space.item("job")).status]).toEqual([1, "done"]);
  expect(sent(space)).toContain("Go on from where you were");
  const costs = (await space.journal("cost")).map(({ cost }) => cost);
  expect(costs.filter((cost) => cost > 0.5)).toHaveLength(1);
});

test("a session that is gone starts afresh within the same attempt", async () => {
  const space = await withProfile("maxTurns: 1", { model: { work: () => use("Glob", { pattern: "*" }) } });
  await space.tick();
  rmSync(space.home.path(".claude/projects"), { recursive: true });
  space.model.scripts.work = () => done();
  space.advance(HOUR);
  await space.tick();
  expect(space.model.calls("work").map(({ data }) => data.attempt)).toEqual([1, 2]);
  expect((await space.item("job")).status).toBe("done");
});

test.each([
  ["claude", withProfile, use("Glob", { pattern: "First-step" })],
  [
    "codex",
    withCodex,
    { $item: { type: "function_call", name: "exec_command", call_id: "c", arguments: '{"cmd":"echo First-step"}' } },
  ],
])("a %s run that reaches its time goes on from its session", async (_, make, first) => {
  const space = await make("timeout: 10s", { model: { work: turns(first, hang) } });
  await space.tick();
  space.model.scripts.work = () => done();
  space.advance(HOUR);
  await space.tick();
  expect([sent(space).includes("First-step"), (await space.item("job")).status]).toEqual([true, "done"]);
});

test.skipIf(lacksRoot)(
  "Codex uses the owner's provider, instructions and skills, and only the servers named",
  async () => {
    const files = { ".mcp.json": server, "AGENTS.md": "Agents-rule", ".agents/skills/ours/SKILL.md": skill("ours") };
    const call = { type: "function_call", namespace: "mcp__notes", name: "read_graph", call_id: "c", arguments: "{}" };
    const space = await withCodex("mcpServers: notes", { files, model: { work: turns({ $item: call }, done()) } });
    await space.tick();
    expect(space.model.requests.map(({ headers }) => headers.authorization)).toEqual(
      Array(3).fill("Bearer from-provider"),
    );
    for (const text of ["Agents-rule", "About-ours", '"entities"']) expect(sent(space)).toContain(text);
    expect(space.exists("../started")).toBe(false);
    expect(await account(space, "codex")).toMatch(/provider own at 127.*GATEWAY_KEY/);
  },
);

test.skipIf(lacksRoot)("Codex obeys the repository's rules", async () => {
  const files = { ".codex/rules/own.rules": 'prefix_rule(pattern=["touch"], decision="forbidden")\n' };
  const call = { type: "function_call", name: "exec_command", call_id: "c", arguments: '{"cmd":"touch made"}' };
  const space = await withCodex("", { files, model: { work: turns({ $item: call }, done()) } });
  await space.tick();
  expect([(await space.item("job")).status, space.exists("made")]).toEqual(["done", false]);
  expect(sent(space)).toMatch(/forbid/);
});

test("a restriction that Codex cannot honour stops the run unpaid", async () => {
  const space = await withCodex("disallowedTools: Bash(git push *)");
  await space.tick();
  expect([space.model.calls("work"), (await space.item("job")).status]).toEqual([[], "blocked"]);
  expect(JSON.stringify(await space.item("job"))).toContain('cannot honour \\"disallowedTools: Bash(git push');
});

test("Codex logged out costs nothing and uses no attempt", async () => {
  const space = await withCodex("runner: codex");
  space.edit((text) => text.replace("runner: codex", "runner: claude"));
  space.home.write("config.toml", "");
  // It sends nothing. If it did, that would stay on this machine.
  Object.assign(space.env, { HTTPS_PROXY: space.model.url, NO_PROXY: "127.0.0.1" });
  await space.tick();
  expect([(await space.journal("cost")).at(-1).cost, (await space.item("job")).attempts]).toEqual([0, 0]);
  expect(await space.notices()).toEqual([expect.stringContaining("no working login")]);
});
