import { expect, test } from "vitest";
import { decideCopy } from "../../src/workspace/prompt-copies/copies.ts";

test.each([
  ["a later build of the same version", "b", "c", "1.9.0", "outdated"],
  ["an earlier build of the same version", "b", "a", "1.9.0", "newer"],
  ["a later version that goes back to an old text", "b", "a", "1.10.0", "outdated"],
  ["an earlier version", "b", "c", "1.8.0", "newer"],
  ["a preview of the same version", "b", "c", "1.9.0-rc.1", "newer"],
  ["an update that died before it wrote the file", "a", "b", "1.9.0", "outdated"],
  ["an edit", "x", "c", "2.0.0", "changed"],
])("%s", (_, own, shipped, installed, state) => {
  expect(decideCopy({ own, shipped }, { given: ["a", "b"], version: "1.9.0" }, installed)).toBe(state);
});
