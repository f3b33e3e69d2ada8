import fc from "fast-check";
import { expect, test } from "vitest";
import { applyEdits } from "../../../src/queue/format/edit.ts";
import { closedAs } from "../../../src/queue/format/item.ts";
import { parseQueue } from "../../../src/queue/format/parse.ts";
import { mergeQueues } from "../../../src/queue/merge/merge.ts";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1000) };
const parse = (text) => parseQueue(text, "UTC");
const BASE = `---\nbudget: 5\nrunner: rules\n---\nA note.\n\n## Queue\n\n${["a", "b", "c"].map((id) => `- [ ] Item ${id}\n  - id: ${id}\n  - run: true\n`).join("")}- Typed by hand\n\n## Done\n\n## Log\n`;

const edit = (text, edits, queue = parse(text)) => applyEdits(queue, edits(queue)).lines.join("");
const find = (queue, name) => queue.items.find(({ id, title }) => id === name || title === name);
const set = (name, fields) => (text) =>
  edit(text, (queue) => (find(queue, name) ? [{ op: "set", item: find(queue, name), fields }] : []));
const add = (id) => (text) =>
  edit(text, () => [
    { op: "add", item: { id, title: `New ${id}` } },
    { op: "log", text: `added ${id}` },
  ]);
const remove = (name) => (text) =>
  edit(text, (queue) => (find(queue, name) ? [{ op: "remove", span: find(queue, name).layout }] : []));
const typing = (from, to) => (text) => text.replace(from, to);
const status = (name, id = "a") => set(id, { status: { name }, attempts: name === "cancelled" ? 0 : 1 });

function merge(ours, theirs) {
  const { text, conflicts } = mergeQueues({ base: BASE, ours: ours(BASE), theirs: theirs(BASE) }, "UTC");
  return { text, conflicts, ...parse(text) };
}

test("two appends both survive, and leave the file as tidy as one would", () => {
  expect(merge(add("x"), add("y")).text).toBe(add("x")(add("y")(BASE)));
});

test("an owner's edit and a status change on one item both survive", () => {
  const { byId, conflicts } = merge(typing("Item a\n", "Item a, reworded\n  - priority: p0\n"), status("done"));
  expect([byId.get("a"), conflicts]).toMatchObject([
    { title: "Item a, reworded", priority: "p0", section: "done", ticked: true },
    [],
  ]);
});

test("a typed line is one item, although one side reworded it and the other ran it", () => {
  const { items } = merge(
    typing("Typed by hand", "Typed by hand!"),
    set("Typed by hand", { id: "t", status: { name: "done" } }),
  );
  expect(items.filter(({ title }) => title.startsWith("Typed"))).toMatchObject([
    { id: "t", title: "Typed by hand!", section: "done" },
  ]);
});

test.each(["running", "done", "failed"])("the owner's cancel wins over %s, from either side", (name) => {
  for (const sides of [
    [status("cancelled"), status(name)],
    [status(name), status("cancelled")],
  ])
    expect(closedAs(merge(...sides).byId.get("a"))).toBe("cancelled");
});

test("a true conflict keeps both texts and stops only that item", () => {
  const { byId, conflicts } = merge(set("a", { run: "echo ours" }), set("a", { run: "echo theirs" }));
  expect(byId.get("a")).toMatchObject({
    run: "echo theirs",
    prompt: expect.stringContaining("run: echo ours"),
    status: { name: "blocked" },
  });
  expect([byId.get("b").status, conflicts]).toEqual([null, ['"Item a"']]);
});

test("a deletion wins over progress, and asks when the other side edited", () => {
  expect(merge(remove("a"), status("running")).byId.has("a")).toBe(false);
  expect(merge(remove("a"), set("a", { run: "false" })).byId.get("a")).toMatchObject({
    run: "false",
    status: { name: "blocked" },
  });
});

test("settings merge by line, and a clash keeps ours as a comment", () => {
  expect(merge(typing("budget: 5", "budget: 9"), typing("rules", "claude")).text).toMatch(
    /^---\n(?=.*budget: 9)(?=.*runner: claude)(?!.*(budget: 5|rules))/s,
  );
  expect(merge(typing("budget: 5", "budget: 9"), typing("budget: 5", "budget: 1")).text).toContain(
    "budget: 1\nrunner: rules\n# Another machine's version had: budget: 9\n---",
  );
});

const id = fc.constantFrom("a", "b", "c");
const moveOf = (side) =>
  fc.oneof(
    fc.nat(99).map((n) => ({
      apply: (text) => (text.includes(`New ${side}${n}\n`) ? text : add(`${side}${n}`)(text)),
      keeps: `New ${side}${n}`,
    })),
    fc.nat(99).map((n) => ({ apply: typing("A note.", `A note.\n\nNote ${side}${n}.`), keeps: `Note ${side}${n}.` })),
    fc
      .nat(99)
      .map((n) => ({ apply: typing("## Queue\n", `## Queue\n\n- Line ${side}${n}\n`), keeps: `Line ${side}${n}` })),
    fc.nat(9).map((n) => ({
      apply: typing("## Done", `\`\`\`\nfenced ${side}${n}\n\`\`\`\n\n## Done`),
      keeps: `fenced ${side}${n}`,
    })),
    id.map((name) => ({ apply: set(name, { verify: `check ${side} ${name}` }), keeps: `check ${side} ${name}` })),
    id.map((name) => ({ apply: typing(`Item ${name}\n`, `Item ${name} ${side}\n`), keeps: `Item ${name} ${side}` })),
    fc.tuple(fc.constantFrom("running", "done", "failed", "cancelled"), id).map((args) => ({ apply: status(...args) })),
    id.map((name) => ({ apply: remove(name) })),
  );
const sideOf = (side) =>
  fc.array(moveOf(side), { maxLength: 6 }).map((moves) => {
    const text = moves.reduce((each, { apply }) => apply(each), BASE);
    return { text, words: moves.flatMap(({ keeps }) => (keeps && text.includes(keeps) ? keeps : [])) };
  });

test("any two sets of changes merge into a sound file that loses no words and doubles no item", () => {
  fc.assert(
    fc.property(sideOf("o"), sideOf("t"), (ours, theirs) => {
      const merging = (one, other, base = BASE) => mergeQueues({ base, ours: one, theirs: other }, "UTC").text;
      const text = merging(ours.text, theirs.text);
      const { items, byId } = parse(text);
      expect(text).not.toMatch(/^(<{7}|={7}|>{7})|\0/m);
      expect(items.flatMap(({ problems }) => problems)).toEqual([]);
      for (const words of [...ours.words, ...theirs.words]) expect(text).toContain(words);

      const sides = [ours, theirs].map((side) => parse(side.text));
      const added = sides.flatMap((side) =>
        side.items.filter(({ title }) => /^(New|Line)/.test(title)).map(({ title }) => title),
      );
      expect(
        items
          .filter(({ title }) => /^(New|Line)/.test(title))
          .map(({ title }) => title)
          .sort(),
      ).toEqual(added.sort());
      for (const name of ["a", "b", "c"].filter((each) => sides.every((side) => side.byId.has(each)))) {
        const ends = sides.map((side) => closedAs(side.byId.get(name)));
        expect(closedAs(byId.get(name))).toBe(["cancelled", "done"].find((end) => ends.includes(end)));
      }
      const outline = (each) =>
        parse(each)
          .items.map((item) => `${item.id} ${closedAs(item)}`)
          .sort();
      expect(outline(merging(theirs.text, ours.text))).toEqual(outline(text));
      expect(merging(text, theirs.text, theirs.text)).toBe(text);
    }),
    RUNS,
  );
});
