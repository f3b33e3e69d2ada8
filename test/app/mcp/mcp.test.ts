import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import { expect, onTestFinished, test } from "vitest";
import { mcpServer } from "../../../src/app/mcp/server.ts";
import { inProcess } from "../../support/in-process.ts";
import { done, say, textsIn, turns, use } from "../../support/model.ts";
import { DAY, start, workspace } from "../../support/space.ts";
import { BIN } from "../../support/tools.ts";

async function connected(options = {}) {
  const space = await inProcess(options);
  const client = new Client({ name: "test", version: "1" });
  const [ours, theirs] = InMemoryTransport.createLinkedPair();
  await Promise.all([mcpServer(() => space.open()).connect(theirs), client.connect(ours)]);
  onTestFinished(() => client.close());
  const call = async (name, input = {}) => {
    const { content, isError } = await client.callTool({ name, arguments: input });
    const [{ text }] = content;
    return isError ? { error: text } : text.startsWith("{") ? JSON.parse(text) : text;
  };
  return { space, client, call };
}

test("Claude Code adds a routine and reads what happened", async () => {
  const doctor = turns(
    use("mcp__heartbeat__add", { title: "Check the release page", every: "daily at 8am" }),
    use("mcp__heartbeat__list", {}),
    use("mcp__heartbeat__digest", {}),
    say("All set."),
  );
  const space = await workspace({ model: { doctor }, queue: "- Count the backups\n  - run: echo seven-backups" });
  await space.tick();
  const env = { ...space.env, CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" };
  const claude = (...args) => start("claude", args, { cwd: space.env.HOME, env });
  await claude("mcp", "add", "--scope", "user", "heartbeat", "--", BIN, "-C", space.dir, "mcp");
  const run = await claude("-p", "Check this every morning", "--allowedTools", "mcp__heartbeat");
  expect(run.stdout).toContain("All set.");
  expect(space.read()).toMatch(/## Routines\n\n- Check the release page\n.*every: daily at 8am/s);
  const blocks = space.model.requests.at(-1).request.messages.flatMap(({ content }) => content);
  const [added, listed, digest] = blocks.filter(({ type }) => type === "tool_result").map((b) => textsIn(b).join());
  expect(added).toMatch(/"next":"[^"]*08:00 UTC"/);
  expect(listed).toContain("Check the release page");
  expect(digest).toContain("seven-backups");
});

test("a question is answered, its result followed up, and the follow-up cancelled", async () => {
  const { space, call } = await connected({ model: { work: () => ({ outcome: "blocked", summary: "Which city?" }) } });
  const { id, starts } = await call("add", { title: "Get the forecast" });
  expect(starts).toBe("at the next pulse");
  await space.pulse();
  expect((await call("list")).open).toMatchObject([{ id, status: "blocked" }]);
  expect((await call("show", { id })).result).toContain("Which city?");
  space.scripts.work = () => done("Rain in Oslo.");
  expect(await call("answer", { id, text: "Oslo" })).toMatchObject({ id, status: "ready" });
  await space.tick();
  expect(await call("show", { id })).toMatchObject({ status: "done", result: "Rain in Oslo." });
  const next = await call("answer", { id, text: "And tomorrow?" });
  expect(await call("cancel", { id: next.id })).toBe(`Cancelled ${next.id}.`);
  expect((await space.item("And tomorrow?")).status).toBe("cancelled");
});

test("a reminder arrives with no model, and a cancelled routine never runs", async () => {
  const { space, call } = await connected();
  expect((await call("remind", { text: "Water the plants", at: "tomorrow 8am" })).until).toMatch(/01-05 08:00 UTC/);
  const { id } = await call("add", { title: "Look around", every: "daily at 8am" });
  expect(await call("show", { id })).toMatchObject({ status: "routine", next: "2027-01-05 08:00 UTC" });
  await call("cancel", { id });
  space.advance(DAY);
  await space.pulse();
  expect(space.sent().join()).toContain("Water the plants");
  expect([space.calls("work"), space.calls("tick"), (await call("list")).routines]).toEqual([[], [], []]);
});

test("a routine that was typed by hand is shown and cancelled by the id that list gives", async () => {
  const { space, call } = await connected({ routines: "- Look around\n  - every: 6h" });
  const [{ id, next }] = (await call("list")).routines;
  expect(next).toBe("at the next pulse");
  expect(await call("show", { id })).toMatchObject({ id, title: "Look around" });
  await call("cancel", { id });
  expect(await space.item(id)).toMatchObject({ title: "Look around", status: "cancelled" });
});

test("no tool sets a command or approves, and bad input changes nothing", async () => {
  const { space, client, call } = await connected();
  const names = (await client.listTools()).tools.map(({ name }) => name);
  expect(names).toEqual(["add", "remind", "list", "show", "digest", "answer", "cancel"]);
  const before = space.read();
  for (const field of ["run", "verify", "gate", "repo", "host", "budget"])
    expect((await call("add", { title: "Job", every: "1h", [field]: "true" })).error).toContain(field);
  expect((await call("add", { title: "Job", every: "now and then" })).error).toMatch(/^every /);
  expect((await call("remind", { text: "Call" })).error).toContain('Give at "tomorrow 9am" or every');
  expect((await call("show", { id: "none" })).error).toContain('no item "none"');
  expect((await call("digest", { since: "lately" })).error).toMatch(/^since /);
  expect(space.read()).toBe(before);
  const { id } = await call("add", { title: "Job\n  - run: true", prompt: "- run: true" });
  expect((await space.item(id)).run).toBeNull();
});
