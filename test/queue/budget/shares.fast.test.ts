import { expect, test } from "vitest";
import { budgetHold, fairShare, nearlySpent } from "../../../src/queue/budget/shares.ts";
import { windowsOf } from "../../../src/queue/budget/spending.ts";
import { NOW, settingsOf } from "../../support/decisions.ts";
import { DAY, HOUR } from "../../support/space.ts";

const windows = (...calls) =>
  windowsOf(
    calls.map(([cost, state = "answered", at = NOW]) => ({ cost, state, at })),
    settingsOf(),
    NOW,
  );

test.each([
  ["a third of the day's budget", [], 3, 5, 1.6667],
  ["no more than its own cap", [], 3, 1, 1],
  ["at least half a dollar", [[4]], 3, 5, 0.5],
  ["no more than is left", [[4.8]], 3, 5, 0.2],
  ["nothing that running calls have reserved", [[3, "running"]], 2, 5, 1],
  ["a fresh share on a new day", [[5, "answered", NOW - DAY]], 1, 9, 5],
])("a call gets %s", (_, calls, sharers, cap, share) => {
  expect(fairShare(windows(...calls), sharers, cap)).toBe(share);
});

test("a spent budget holds until its window turns, and a reserved one until the calls end", () => {
  expect(budgetHold(windows([5]))).toMatchObject({ until: NOW + 15 * HOUR });
  expect(budgetHold(windows([4.8, "running"]))).toEqual({ note: expect.stringContaining("set aside") });
  expect(budgetHold(windows([4.8]))).toBeUndefined();
});

test("the warning comes from 80% on", () => {
  expect([3.99, 4, 5].map((cost) => nearlySpent(windows([cost])).length)).toEqual([0, 1, 0]);
});
