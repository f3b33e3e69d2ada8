import { expect, test } from "vitest";
import { nextBatch } from "../../src/triage/batch.ts";
import { settingsOf } from "../support/decisions.ts";

const from = (predicate, length) => Array.from({ length }, () => ({ predicate, policy: {} }));
const findings = [...from("flood", 300), ...from("disk", 1)];
const names = (today) => [...new Set(nextBatch(findings, today, settingsOf()).map(({ predicate }) => predicate))];

test("a finding behind a flood is in the next call, and the flood stops at half of the day's money", () => {
  expect(names([])).toEqual(["flood", "disk"]);
  expect(names([{ cost: 2.5, predicates: Array(100).fill("flood") }])).toEqual(["disk"]);
});
