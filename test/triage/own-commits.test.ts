import { expect, test } from "vitest";
import { ownCommitVerdicts } from "../../src/triage/own-commits.ts";
import { record } from "../../src/workspace/journal/journal.ts";
import { workspace } from "../support/space.ts";

async function watched() {
  const space = await workspace({ predicates: { "watch.sh": "exit 0" } });
  const ignored = async (...texts) => {
    const findings = texts.map((evidence) => ({ predicate: "watch.sh", evidence, at: space.now() }));
    const verdicts = await ownCommitVerdicts(await space.open(), findings);
    return findings.map((finding) => verdicts.get(finding)?.verdict === "ignore");
  };
  return { space, ignored, head: () => space.git("rev-parse", "HEAD") };
}

test("heartbeat's commits are ignored however a script prints them, and a finding that says more is not", async () => {
  const { space, ignored, head } = await watched();
  const start = head();
  space.edit((text) => `${text}\nA note.\n`);
  await space.add("Mend the failing test", { run: "true" });
  const formats = ["--oneline", "--stat", "--format=%s", "--format=%h %an %ar: %s", "--format=fuller", "--decorate"];
  const logs = formats.map((format) => space.git("log", format, `${start}..`));
  const quiet = [
    ...logs,
    head(),
    `New commit on ${space.git("branch", "--show-current")}: ${head().slice(0, 7)}`,
    `HEAD moved ${start} -> ${head()}`,
  ];
  for (const text of quiet) expect([text, await ignored(text)]).toEqual([text, [true]]);
  const real = [
    `Tests fail at ${head()}`,
    `${head()} ✗`,
    `${head()} 500`,
    `${logs[0]}\n2 + 2 is not 5`,
    "abcdef1",
    start,
  ];
  expect(await ignored(...real)).toEqual(real.map(() => false));
});

test("an owner's commit beneath heartbeat's is news until a finding has told of it", async () => {
  const { space, ignored, head } = await watched();
  space.write("notes.txt", "mine");
  space.commit("Edit HEARTBEAT.md");
  const mine = head();
  await space.add("One", { run: "true" });
  expect([await ignored(head()), await ignored(head(), mine)]).toEqual([[false], [true, false]]);
  record(await space.open(), { type: "finding", finding: "f", predicate: "watch.sh", source: "s", evidence: head() });
  await space.add("Two", { run: "true" });
  expect(await ignored(head())).toEqual([true]);
});

test("git is not started for a finding that names no commit", async () => {
  const { space, ignored } = await watched();
  space.script("../bin/git", `touch ${space.root}/started`);
  expect([await ignored("/ is 91% full"), space.exists("../started")]).toEqual([[false], false]);
});
