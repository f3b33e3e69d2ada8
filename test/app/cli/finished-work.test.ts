import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { runReader } from "../../../src/app/reports/readable-run.ts";
import { done, turns, use } from "../../support/model.ts";
import { failingRepository } from "../../support/repository.ts";
import { gate, workspace } from "../../support/space.ts";

const QUEUE = "- [ ] Job\n  - id: job\n  - agent: general";

test("an agent's run is followed live, its diff shown afterwards, and its change undone", async () => {
  const space = await workspace({ model: {}, queue: QUEUE });
  const wait = gate(space);
  space.model.scripts.work = turns(
    use("Bash", { command: `${wait.command}; seq 10` }),
    use("Write", { file_path: "notes.txt", content: "Agents-line\n" }),
    done("Wrote the notes."),
  );
  const logs = space.cli("logs", "job", "--follow");
  await expect.poll(() => logs.output.stderr).toContain("Waiting for job to start.");
  const tick = space.tick();
  await expect.poll(() => logs.output.stdout).toContain("; seq 10");
  wait.release();
  await tick;
  const { code, stdout } = await logs;
  expect(stdout).toMatch(/ {4}6\n {4}… 4 more lines\nWrite .*notes.txt\n.*\nWrote the notes.\n\nDone job: Job/);
  expect([code, /[{<]/.test(stdout)]).toEqual([0, false]);

  space.write("later.txt", "Owners-line\n");
  space.commit();
  const { diff } = await space.json("show", "job");
  expect(diff.match(/^\+.*/gm)).toEqual(["+++ b/notes.txt", "+Agents-line"]);

  expect((await space.cli("undo", "job")).stdout).toContain("Undid job.");
  expect([space.exists("notes.txt"), space.exists("later.txt")]).toEqual([false, true]);
  expect((await space.cli("undo", "job")).stderr).toContain("undone already");
});

test("logs ends with the outcome also when the file has it and the journal does not yet", async () => {
  const space = await workspace({ queue: "- [ ] Job\n  - id: job\n  - run: echo Hello" });
  await space.tick();
  const { stdout } = await space.cli("logs", "job", "--follow");
  expect(stdout).toContain("Done job: Job");

  const isEnd = (line) => line.includes('"type":"finished"');
  const journal = readdirSync(space.path(".heartbeat/journal")).map((name) => `.heartbeat/journal/${name}`);
  const events = journal.flatMap((file) => space.lines(file).filter(isEnd)).map((line) => JSON.parse(line));
  for (const file of journal) space.write(file, space.read(file).replace(/^.*"type":"finished".*\n/gm, ""));
  const data = { at: 0, before: "", after: "", logLine: "", events, messages: [] };
  space.write(".heartbeat/change.json", JSON.stringify({ version: 1, data }));
  expect((await space.cli("logs", "job", "--follow")).stdout).toBe(stdout);
});

test("show has the diff of work that stays on a branch", async () => {
  const space = await workspace({ model: {}, queue: `${QUEUE}\n  - repo: ../repo` });
  space.model.scripts.work = turns(use("Bash", { command: "echo 4 > sum.txt" }), done());
  failingRepository(space);
  await space.tick();
  expect((await space.cli("show", "job")).stdout).toMatch(/job +done.*Change\n.*-5\n\+4/s);
});

test("a routine's id shows its latest run, and a command's output stays as it was", async () => {
  const run = `echo '{"type":"turn.started"}'; printf end`;
  const space = await workspace({ routines: `- Count\n  - id: count\n  - every: 1h\n  - run: ${run}` });
  expect((await space.cli("logs", "count")).stderr).toContain("has not run");
  await space.tick();
  expect((await space.cli("logs", "count", "--lines", "2")).stdout).toMatch(/^\{"type":"turn.started"\}\nend\n\nDone /);
  expect(await space.cli("logs", "nope")).toMatchObject({ code: 2, stderr: expect.stringContaining('no item "nope"') });
});

test("Codex's events read as what it ran, changed and said", () => {
  const command = { type: "command_execution", command: "make", aggregated_output: "" };
  const events = [
    { type: "thread.started", thread_id: "t" },
    { type: "item.started", item: { ...command, exit_code: null } },
    { type: "item.completed", item: { ...command, aggregated_output: "\x1b[31mno rule\n", exit_code: 2 } },
    { type: "item.completed", item: { type: "file_change", changes: [{ path: "Makefile", kind: "add" }] } },
    { type: "item.completed", item: { type: "agent_message", text: JSON.stringify(done("Added a rule.")) } },
    { type: "turn.failed", error: { message: "Overloaded" } },
  ];
  expect(events.map((event) => JSON.stringify(event)).flatMap(runReader())).toEqual([
    { kind: "tool", text: "$ make" },
    { kind: "error", text: "no rule\nExit code 2" },
    { kind: "tool", text: "add Makefile" },
    { kind: "said", text: "Added a rule." },
    { kind: "error", text: "Overloaded" },
  ]);
});
