import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { closedAs } from "../../../src/queue/format/item.ts";
import { parseQueue } from "../../../src/queue/format/parse.ts";

const parse = (text) => parseQueue(text, "UTC");
const titles = (text) => parse(text).items.map(({ title }) => title);

test("a file typed by hand gives its six items and nothing else", () => {
  const queue = parse(readFileSync(new URL("../../fixtures/typed-by-hand.md", import.meta.url), "utf8"));
  expect(queue.items.map((item) => [item.title, closedAs(item), item.priority, item.run, item.prompt])).toEqual([
    ["Renew the domain", undefined, "p1", null, ""],
    ["Résumé prüfen, 日本語もOK", undefined, "p2", null, ""],
    ["Send invoice #42: net 30", undefined, "p2", null, "- note: they moved office\n- ask for the order number"],
    ["Book the dentist", "done", "p2", null, ""],
    ["Back up the photos", undefined, "p2", 'echo "backed up at 12:30"', ""],
    ["Read the `[ ]` parser notes", undefined, "p2", null, ""],
  ]);
  expect(queue.notes).toContain("Never touch the production database.");
  expect(queue.strays.map(({ line }) => line)).toEqual([39]);
});

test.each(["# queue", "###### QUEUE:", "## 📥 Queue", "## :inbox_tray: **Queue** (3)", "Queue\n-----"])(
  "%j names the Queue",
  (heading) => expect(titles(`${heading}\n\n- one\n`)).toEqual(["one"]),
);

test.each([
  ["a fence", "```\n- no\n```\n- yes"],
  ["a comment", "<!--\n- no\n\n- no\n-->\n- yes"],
  ["a comment opened inside an item", "- yes\n  <!--\n- no\n  -->"],
  ["a comment opened behind a title", "- yes <!-- parked:\n- no\n-->"],
  ["an empty checkbox", "- [ ]\n-\n- [ ] <!-- later -->\n- yes"],
  ["a quotation", "> - no\n\n- yes"],
  ["the next section", "- yes\n\n## Ideas\n\n- no"],
])("nothing in %s is an item", (_, body) => expect(titles(`## Queue\n\n${body}\n`)).toEqual(["yes"]));

test("a field indented by two below a number belongs to that item", () => {
  expect(parse("## Queue\n1. first\n  - run: true\n2. second\n").items).toMatchObject([{ run: "true" }, { run: null }]);
});

test("a link is not a checkbox, and a field inside a fence is prompt", () => {
  const [item] = parse("## Queue\n- [x](https://example.com) moved\n  ```\n  - run: rm\n  ```\n  - step: two\n").items;
  expect(item).toMatchObject({ ticked: false, run: null, step: null, prompt: "```\n- run: rm\n```\n- step: two" });
});

test("a command may be a fenced script", () => {
  expect(parse("## Queue\n- x\n  - run:\n    ```sh\n    a\n      b\n    ```\n").items[0].run).toBe("a\n  b");
});

test.each([
  ["- priority: urgent", 'priority "urgent" is not one of p0, p1, p2, p3.'],
  ["- at: 01/02/2027", "could have the day or the month first"],
  ["- at: tomorrow", "depends on the day it is read"],
  ["- budget: lots", "is not an amount in dollars"],
  ["- run:", "run has no command"],
  ["- run: rm -r\n    build/tmp", "goes on in the next line"],
  ["- id: ../up", "is not a name"],
])("%j is reported with its line", (field, message) => {
  const [broken, sound] = parse(`## Queue\n- broken\n  ${field}\n- sound\n`).items;
  expect(broken.problems).toEqual([{ line: 3, message: expect.stringContaining(message) }]);
  expect(sound.problems).toEqual([]);
});

test("a copy of an item does not take its id", () => {
  const queue = parse("## Queue\n- copy\n  - id: a1\n## Done\n- [x] first\n  - id: a1\n");
  expect(queue.byId.get("a1").title).toBe("first");
  expect(queue.items[0].problems[0].message).toContain("also used on line 5");
});

test("a checkbox that Markdown does not take for an entry is pointed out", () => {
  expect(parse("## Queue\n\n-[ ] no space\n\n[ ] no dash\n").strays.map(({ line }) => line)).toEqual([3, 5]);
});

test("deep nesting is refused by name", () => {
  expect(() => parse(`## Queue\n${"- ".repeat(50_000)}x\n`)).toThrow(/HEARTBEAT.md:2: .* nested more than 20 deep/);
});
