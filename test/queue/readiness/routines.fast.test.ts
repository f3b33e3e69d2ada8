import { expect, test } from "vitest";
import { decideRoutine } from "../../../src/queue/readiness/routines.ts";
import { NOW, queueOf } from "../../support/decisions.ts";
import { DAY, HOUR } from "../../support/space.ts";

function decide(every, { queue = "", marker = undefined, hostSlots = [] } = {}) {
  const { routines, items } = queueOf(queue, `- r\n  - id: r\n  - every: ${every}`);
  return decideRoutine(routines[0], { marker, runs: items, hostSlots }, NOW, "UTC");
}

const run = (more = "") => `- r\n  - source: routine/r:2027-01-04T07:00Z${more}`;

test("a new interval starts with a run, and a new schedule on the clock with its next slot", () => {
  expect(decide("6h")).toMatchObject({ due: NOW, next: NOW + 6 * HOUR });
  expect(decide("daily at 8am")).toMatchObject({ due: undefined, next: NOW + 23 * HOUR });
});

test("missed slots collapse into the latest", () => {
  const marker = { every: "daily at 8am", slot: NOW - 9 * DAY };
  expect(decide("daily at 8am", { marker }).due).toBe(NOW - HOUR);
  expect(decide("daily at 7am", { marker }).due).toBeUndefined();
});

test("a slot is passed over while the last run is open, and replaces one that failed", () => {
  const skipped = decide("1h", { queue: run() });
  expect([skipped.due, skipped.passed]).toEqual([undefined, NOW]);
  expect(decide("1h", { queue: run("\n  - status: failed") })).toMatchObject({ due: NOW, failed: [{ title: "r" }] });
});

test("a slot that another host has queued is not due here", () => {
  expect(decide("1h", { hostSlots: [NOW] }).due).toBeUndefined();
});
