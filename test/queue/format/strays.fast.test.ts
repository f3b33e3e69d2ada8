import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { applyEdits } from "../../../src/queue/format/edit.ts";
import { parseQueue, strayWarnings } from "../../../src/queue/format/parse.ts";
import { readFrontMatter } from "../../../src/workspace/settings/front-matter.ts";

const parse = (text) => parseQueue(text, "UTC");

test.each(["\n", "\n \n\t\n", " ", "\u00a0\n"])("%j above the front matter drops no setting", (lead) => {
  const text = `${lead}---\n# mine\nbudget: 1\n---\n## Queue\n- one\n`;
  const read = readFrontMatter(text, "f");
  expect([read.data, read.lineOf(["budget"])]).toEqual([{ budget: "1" }, lead.split("\n").length + 2]);
  expect(parse(text)).toMatchObject({ notes: "", strays: [], items: [{ title: "one" }] });
});

test("a rule above prose is no front matter", () => {
  expect(readFrontMatter("\n---\nSome words\n", "f").data).toEqual({});
});

test.each(["A note\n---", "Hi\n---", "A note\n===", "Two\nlines\n-----", "A note\n--------------------"])(
  "%j hides no item",
  (note) => {
    const queue = parse(`## Queue\n\n- one\n\n${note}\n\n- two\n`);
    expect([queue.items.length, queue.strays.map(({ line }) => line)]).toEqual([2, [5]]);
  },
);

test.each([
  ["## Queue\nCall the bank", 2, "no bullet"],
  ["## Routines\nWater the plants", 2, "no bullet"],
  ["## Queue\n- one\nCall the bank", 3, "part of the item above"],
  ["## Queue\n\n    - indented", 3, "not a list entry"],
  ["## Queue\n> - quoted", 2, "part of a quote"],
  ["## Queue\n<details>\n- folded\n</details>", 3, "not a list entry"],
  ["## Queue\n• pasted", 2, "not a list entry"],
  ["## Queue\n<!-- c --> - one", 2, "after this comment"],
  ["## Queue\n- [ ]\n  - run: true", 2, "no title"],
  ["## Queue\n```\n- one", 2, "fence is never closed"],
  ["## Queue\n<!-- x\n- one", 2, "comment is never closed"],
  ["## Queue\n<!-- x\n- one\n## Routines\n<!-- y -->", 2, "comment is never closed"],
  ["## Queue\n## Rutines\n- one", 3, 'Did you mean "Routines"'],
  ["## Queue\n## Daily\n- one\n  - every: 1d", 3, "outside Queue and Routines"],
  ["## Queue\nIdeas\n-----\n- one", 4, "is underlined"],
  ["## Queue\n## Log\n- [ ] appended", 3, "under Log"],
  ["# Mine\n---\nbudget: 1\n---\n## Queue", 3, "looks like a setting"],
])("%j is pointed out", (text, line, message) => {
  expect(parse(`${text}\n`).strays).toEqual([{ line, message: expect.stringContaining(message) }]);
});

test("the template, a quoted note, a closed fence and a cancelled item are not pointed out", () => {
  expect(parse(readFileSync(new URL("../../../HEARTBEAT.md", import.meta.url), "utf8")).strays).toEqual([]);
  const queue = parse(
    "## Queue\n> Mornings only\n\n### Later\n---\n```\n- x\n```\n## Done\n- [ ] x\n  - status: cancelled\n",
  );
  expect([queue.strays, queue.notes]).toEqual([[], expect.stringContaining("Mornings only")]);
});

test("many strays make few warnings", () => {
  expect(strayWarnings(parse(`## Queue\n${"note\n\n".repeat(30)}`)).slice(10)).toEqual([
    "HEARTBEAT.md has 20 more such lines.",
  ]);
});

test.each([
  ["  - rn: ls", "run"],
  ["  - evry: 1d", "every"],
  ["  - due: friday", "at"],
  ["  - Verfiy: make", "verify"],
  ["  - priorty: high", "priority"],
  ["  - depends on: a1", "after"],
  ["  - when: 2027-03-01", "at"],
  ["  - run = ls", "run"],
  ["  run: ls", "run"],
  ["        - run: ls", "run"],
  ["  - priority: p1\n    - run: ls", "run"],
])("%j holds the item and suggests %s", (line, field) => {
  const [{ message }] = parse(`## Queue\n- x\n${line}\n`).items[0].problems;
  expect(message).toMatch(new RegExp(`- ${field}: ….*keep it as prose`));
});

test("a field at the margin holds itself and the item above", () => {
  expect(parse("## Queue\n- x\n- run: ls\n- Run: 5 km\n").items.map(({ problems }) => problems.length)).toEqual([
    1, 1, 0,
  ]);
});

test("ordinary prose, a quoted line and what heartbeat wrote hold nothing", () => {
  const words =
    "note url to why goal when sun sat fun post repro report agenda as idea it state step check context".split(" ");
  const typed = parse(`## Queue\n- x\n${words.map((word) => `  - ${word}: some words\n`).join("")}  - "due: friday"\n`);
  const edits = ["run: ls", "- rn: ls", "due: friday"].map((text, n) => ({
    op: "add",
    item: { id: `a${n}`, title: text, prompt: text },
  }));
  const queue = applyEdits(typed, edits);
  expect([queue.items.flatMap(({ problems }) => problems), queue.strays]).toEqual([[], []]);
});
