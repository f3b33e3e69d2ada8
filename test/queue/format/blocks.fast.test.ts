import fc from "fast-check";
import { expect, test } from "vitest";
import { parseBlocks } from "../../../src/queue/format/blocks.ts";

const plain = fc.constantFrom("- [ ] Title", "- 2027-03-01 09:00 Done", "  - id: a1", "  - Über - all", "");
const lead = fc.constantFrom("", " ", "  ", "   ", "    ", "\t", "> ", "  > ");
const marker = fc.constantFrom("", "- ", "- ", "-", "-  ", "* ", "1. ", "# ");
const text = fc.constantFrom(
  ...["word", "word ", "a\0b", "a\u2028", "[x]: /url", "12", "1) one", "12a", "- -", "---", "===", ""],
  ...["```", "~~~", "<!--", "-->", "<div>", "<pre>", "</pre>"],
);
const other = fc.tuple(lead, marker, text).map((parts) => parts.join(""));
const lines = fc.array(fc.oneof({ arbitrary: plain, weight: 2 }, other), { maxLength: 14, size: "max" });

test("the quick rule for plain entries gives the blocks that markdown-it's own rules give", () => {
  fc.assert(
    fc.property(lines, (some) => void expect(parseBlocks(some, "file")).toEqual(parseBlocks(some, "file", false))),
    { numRuns: Number(process.env.RUNS ?? 2000), seed: Number(process.env.SEED ?? 1) },
  );
});
