import { expect, test } from "vitest";
import { findNew } from "../../src/pulse/novelty.ts";
import { MINUTE } from "../support/space.ts";

const situation = (now, more = {}) => ({ now, room: 1000, isInHand: () => false, ...more });
const lines = (...keys) => keys.map((key) => ({ key, evidence: key }));

/** The minutes at which a predicate that prints `output(minute)` every five minutes is judged. */
function judgedAt(output, minutes) {
  let memory: unknown;
  return Array.from({ length: minutes / 5 + 1 }, (_, pulse) => pulse * 5).filter((minute) => {
    memory = findNew([{ evidence: output(minute) }], memory, situation(minute * MINUTE));
    return memory.fresh.length > 0;
  });
}

test("unchanged output is judged once a day", () => {
  expect(judgedAt(() => "same", 2880)).toEqual([0, 1440, 2880]);
});

test("output that always differs is judged after a wait that doubles", () => {
  expect(judgedAt((minute) => `up since ${1e6 + minute}`, 320)).toEqual([0, 5, 15, 35, 75, 155, 315]);
});

test("a key is new once, and again after it has been away", () => {
  const first = findNew(lines("a", "b"), undefined, situation(0));
  const second = findNew(lines("b", "c"), first, situation(1));
  expect([first.fresh, second.fresh]).toEqual([lines("a", "b"), lines("c")]);
  expect(findNew(lines("a", "b", "c"), second, situation(2)).fresh).toEqual(lines("a"));
});

test("keys for which there is no room are counted, and are new at the next pulse", () => {
  const first = findNew(lines("a", "b", "c"), undefined, situation(0, { room: 1 }));
  expect(first).toMatchObject({ fresh: lines("a"), deferred: 2 });
  expect(findNew(lines("a", "b", "c"), first, situation(1)).fresh).toEqual(lines("b", "c"));
});
