import { expect, test } from "vitest";
import { readJournal } from "../../src/workspace/journal/journal.ts";
import { folder, scratch } from "../support/space.ts";

const line = (day, type, text) => JSON.stringify({ v: 1, at: `2027-03-0${day}T10:00:00Z`, type, text });

function journal() {
  const space = folder(scratch().root, {});
  const first = [line(1, "notice", "größer (1.5)"), "", '{"type":"notice","te', line(1, "digest", "größer (125)")];
  space.write(".heartbeat/journal/2027-03-01.jsonl", first.join("\n"));
  space.write(".heartbeat/journal/2027-03-02.jsonl", `${line(2, "notice", "plain plain")}\n`);
  return (selection) => readJournal({ dir: space.dir, env: {} }, selection).map(({ text }) => text);
}

test("a text is looked for as it is written, in any script, and gives each line once", () => {
  const read = journal();
  expect(read({ containing: "größer (1.5)" })).toEqual(["größer (1.5)"]);
  expect(read({ containing: ["größer", "plain"], types: ["notice"] })).toEqual(["größer (1.5)", "plain plain"]);
  expect(read({ containing: [] })).toEqual([]);
});

test("a span takes in the whole of its last day, and a torn line is named by its number", () => {
  const torn = [];
  const texts = journal()({ until: Date.parse("2027-03-01T10:00:01Z"), onTorn: (place) => torn.push(place) });
  expect(texts).toEqual(["größer (1.5)", "größer (125)"]);
  expect(torn).toEqual([".heartbeat/journal/2027-03-01.jsonl:3"]);
});
