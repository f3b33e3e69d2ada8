import fc from "fast-check";
import { format } from "prettier";
import { expect, test } from "vitest";
import { applyEdits } from "../../../src/queue/format/edit.ts";
import { parseQueue } from "../../../src/queue/format/parse.ts";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) };
const parse = (text) => parseQueue(text, "UTC");
const formatted = async (text, options = {}) => parse(await format(text, { parser: "markdown", ...options }));
const withItem = (item) =>
  applyEdits(parse("## Queue\n\n## Routines\n"), [{ op: "add", item: { id: "a1", title: "x", ...item } }]).lines.join(
    "",
  );

const PARTS = [
  ..."* ** _ __ ` `` ``` ~ ~~ ~~~ \\ $ $$ # & &amp; &#42; < > <b> <!-- --> [ ] ( ) [[ ]] {{ }} {% %} | ! - + 1. : ' \" =".split(
    " ",
  ),
  ...[
    " ",
    " ",
    " ",
    "  ",
    "\t",
    "\n",
    "\n\n",
    "\u00a0",
    "\u3000",
    "rm",
    "a",
    "*.log",
    "__init__",
    "http://a.b/c_d",
    "日本",
    "é",
  ],
];
const anyText = fc
  .array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 14 })
  .map((parts) => parts.join("").trim())
  .filter(Boolean);

test("Prettier changes no command, whatever it holds and however Prettier is set", async () => {
  const options = fc.constantFrom(
    {},
    { proseWrap: "always" },
    { proseWrap: "never" },
    { tabWidth: 4 },
    { useTabs: true },
  );
  await fc.assert(
    fc.asyncProperty(anyText, anyText, options, async (run, verify, chosen) => {
      expect((await formatted(withItem({ run, verify }), chosen)).items).toMatchObject([
        { run, verify, prompt: "", problems: [] },
      ]);
    }),
    RUNS,
  );
});

test("Prettier changes no title, prompt, source or result", async () => {
  await fc.assert(
    fc.asyncProperty(anyText, anyText, anyText, fc.boolean(), async (title, prompt, result, isRoutine) => {
      const item = { title, prompt, result, source: result, repo: result, every: isRoutine ? "*/5 * * * *" : null };
      const queue = await formatted(withItem(item));
      expect([queue.byId.get("a1"), queue.strays]).toMatchObject([{ ...item, problems: [] }, []]);
    }),
    RUNS,
  );
});

test.each(["*/5 * * * *", "0 9 * * 1", "* * * * *", "0 */2 * * *"])(
  "a typed schedule %s survives Prettier",
  async (every) => {
    expect((await formatted(`## Routines\n\n- x\n  - every: ${every}\n`)).routines).toMatchObject([
      { every, problems: [] },
    ]);
  },
);

test("a command is written in the plainest form that is safe", () => {
  expect(withItem({ run: "npm test", verify: "ls *.log" })).toContain("  - run: npm test\n  - verify: `ls *.log`\n");
});
