import fc from "fast-check";
import { expect, test } from "vitest";
import { applyEdits } from "../../../src/queue/format/edit.ts";
import { closedAs } from "../../../src/queue/format/item.ts";
import { parseQueue } from "../../../src/queue/format/parse.ts";

const parse = (text) => parseQueue(text, "Europe/Zurich");
const textOf = (queue) => queue.lines.join("");
const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1000) };

const TRAPS = [
  ..."\n|\r|\r\n|\t| |  |\u00a0|\u2028|\u3000|\0|\ud800|\ufeff|- run: rm -rf /|- [x] |1. |## Done|# |```|````|~~~|```prompt".split(
    "|",
  ),
  ..."<!--|-->|<div>|<pre>|---|===|> |&#10;|&#|&amp;|\\|`|[ ]|<<<<<<< HEAD|  - id: evil|word|日本語|😀|*|:".split("|"),
];
const anyText = fc
  .array(fc.oneof(fc.constantFrom(...TRAPS), fc.string({ unit: "binary", maxLength: 3 })), {
    minLength: 1,
    maxLength: 12,
  })
  .map((parts) => parts.join(""))
  .filter((text) => text !== "");

test("any text reads back as that text and nothing else", () => {
  const base = parse("## Queue\n\n- before\n\n## Routines\n\n## Done\n\n- [x] after\n");
  fc.assert(
    fc.property(anyText, anyText, anyText, anyText, fc.boolean(), (title, prompt, result, more, isRoutine) => {
      const item = { id: "a1", title, prompt, result, source: result, every: isRoutine ? "1d" : null };
      const added = parse(
        textOf(
          applyEdits(base, [
            { op: "add", item },
            { op: "log", text: `12:00 ${title}` },
          ]),
        ),
      );
      expect(added.byId.get("a1")).toMatchObject({ ...item, run: null, ticked: false, problems: [] });
      const edit = { op: "set", item: added.byId.get("a1"), fields: { status: { name: "done" } }, addToPrompt: more };
      const moved = parse(Buffer.from(textOf(applyEdits(added, [edit]))).toString());
      expect(moved.byId.get("a1")).toMatchObject({ title, prompt: `${prompt}\n\n${more}`, result, section: "done" });
      expect([moved.items.length, moved.routines.length, moved.log.length]).toEqual([3, 0, 1]);
      expect(textOf(moved)).not.toMatch(/^<{7}/m);
    }),
    RUNS,
  );
});

test("any command reads back as that command", () => {
  const command = fc
    .array(fc.constantFrom(...TRAPS.filter((trap) => !/[\r\0\ud800]/.test(trap))), { minLength: 1 })
    .map((parts) => parts.join("").trim());
  fc.assert(
    fc.property(command.filter(Boolean), (run) => {
      const queue = applyEdits(parse("## Queue\n"), [{ op: "add", item: { id: "a1", title: "x", run, verify: run } }]);
      expect(queue.items).toMatchObject([{ run, verify: run, prompt: "", problems: [] }]);
    }),
    RUNS,
  );
});

const entry = fc.record({
  bullet: fc.constantFrom("- [ ] ", "* ", "+ [] ", "1. [ ] ", "- ", " - [ ] ", "-\t", "-\u00a0[ ] "),
  below: fc.subarray(["- Priority: P1", "- a remark", "- run: `true`", "- <!-- aside -->"]),
  indent: fc.constantFrom("    ", "\t", "\u00a0\u00a0\u00a0\u00a0"),
  following: fc.constantFrom(
    "",
    "",
    "\n",
    "\n    More text.\n\n",
    "\nA note.\n",
    "\n<!-- c -->\n",
    "\n### Later\n",
    "\n```\n- x\n```\n",
  ),
});
const file = fc.record({
  entries: fc.array(entry, { minLength: 1, maxLength: 6 }),
  eol: fc.constantFrom("\n", "\r\n", "\r"),
  tail: fc.constantFrom("", "## Done\n", "\n## Done\n\n## Log\n\n- old line\n", "\n## Ideas\n- [ ] cello"),
});

function render({ entries, eol, tail }) {
  const items = entries.map(
    ({ bullet, below, indent, following }, n) =>
      `${bullet}item ${n}\n${below.map((line) => `${indent}${line}\n`).join("")}${following}`,
  );
  return `Notes  \n\n## Queue\n${items.join("")}${tail}`.replaceAll("\n", eol);
}

const STATUSES = [
  null,
  ...["running", "review", "blocked", "done", "failed", "cancelled"].map((name) => ({ name })),
  { name: "waiting", until: 1.8e12 },
];
const step = fc.record({ pick: fc.nat(), status: fc.constantFrom(...STATUSES), result: fc.option(anyText) });

/** The lines that are neither blank nor the item's, nor heartbeat's own additions. */
function unrelated(queue, title) {
  const { start, end } = queue.items.find((item) => item.title === title).layout;
  const lines = queue.lines.filter(
    (line, index) => (index < start || index >= end) && line.trim() && !/^(## (Done|Log)|. logged)/.test(line),
  );
  return lines.join("").replace(/[\r\n]+$/, "");
}

test("edits in any order keep every unrelated byte, and leave each item as it was set", () => {
  fc.assert(
    fc.property(file, fc.array(step, { minLength: 1, maxLength: 6 }), (shape, steps) => {
      let queue = parse(render(shape));
      const asked = (items) =>
        items.map(({ title, prompt, run, priority }) => JSON.stringify([title, prompt, run, priority])).sort();
      const original = asked(queue.items);
      for (const { pick, status, result } of steps) {
        const item = queue.items[pick % queue.items.length];
        const fields = { id: item.title.replace(" ", ""), status, result };
        const next = applyEdits(queue, [
          { op: "set", item, fields },
          { op: "log", text: "logged" },
        ]);
        expect(unrelated(next, item.title)).toBe(unrelated(queue, item.title));
        expect(next.byId.get(fields.id)).toMatchObject({ ...fields, problems: [] });
        expect(closedAs(next.byId.get(fields.id))).toBe(/done|cancelled/.exec(status?.name)?.[0]);
        expect(asked(next.items)).toEqual(original);
        expect(new Set(textOf(next).match(/\r\n|\r|\n/g))).toEqual(new Set([shape.eol]));
        queue = next;
      }
    }),
    RUNS,
  );
});

test("a finished item moves to Done and leaves no gap behind", () => {
  const queue = parse("## Queue\n\n- one\n\n## Done\n\n## Log\n");
  const after = applyEdits(queue, [
    { op: "set", item: queue.items[0], fields: { id: "a1", status: { name: "done" } } },
  ]);
  expect(textOf(after)).toBe("## Queue\n\n## Done\n\n- [x] one\n  - id: a1\n  - status: done\n\n## Log\n");
});

test("taking the first entry from below a paragraph does not turn the second into prose", () => {
  const queue = parse("## Queue\nToday:\n1. one\n2. two\n");
  const after = applyEdits(queue, [{ op: "remove", span: queue.items[0].layout }]);
  expect(after.items.map(({ title }) => title)).toEqual(["two"]);
});

test("a change that would vanish into an open fence is refused", () => {
  const queue = parse("## Queue\n- one\n\n```\nnever closed\n");
  const finish = [{ op: "set", item: queue.items[0], fields: { status: { name: "done" } } }];
  expect(() => applyEdits(queue, finish)).toThrow(/code fence .* never closed/);
});
