import { expect, test } from "vitest";
import { findNew } from "../../src/pulse/novelty.ts";
import { HOUR, MINUTE } from "../support/space.ts";
import { seeded } from "../support/tools.ts";

const situation = (now, more = {}) => ({ now, isInHand: () => false, ...more });
const lines = (...keys) => keys.map((key) => ({ key, evidence: key }));

/** The minutes at which a predicate that prints `output(minute)` every five minutes is judged. */
function judgedAt(output, minutes, { key = undefined, ...more } = {}) {
  let memory: unknown;
  return Array.from({ length: minutes / 5 + 1 }, (_, pulse) => pulse * 5).filter((minute) => {
    const evidence = key ? `${key}\t${output(minute)}` : output(minute);
    memory = findNew([{ key, evidence }], memory, situation(minute * MINUTE, minute > 0 ? more : {}));
    return memory.fresh.length > 0;
  });
}

const inHand = { isInHand: () => true };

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

test.each([
  ["with no item", {}],
  ["while its item is open", inHand],
  ["under the same key", { key: "/var" }],
])("after ten days at 81%%, 99%% is judged at once %s", (_, options) => {
  const turn = 10 * 1440 + 30;
  expect(judgedAt((minute) => `${minute < turn ? 81 : 99}% full`, turn + 60, options).at(-1)).toBe(turn);
});

test.each([
  ["81% full at 09:00:01", "83% full at 09:05:02", false],
  ["81% full", "86% full", true],
  ["98% full", "99% full", true],
  ["1 test fails", "2 tests fail", true],
  ["120 GB free", "115 GB free", false],
  ["12 GB free", "2 GB free", true],
  ["1,204 waiting", "1,210 waiting", false],
  ["sda1 is degraded", "sda2 is degraded", true],
  ["10.0.0.7 is down", "10.0.0.8 is down", true],
  ["Mon Jan  4 09:00:00 UTC 2027 down", "Tue Jan  5 09:00:00 UTC 2027 down", false],
  ["2027-01-04T09:00:00Z request 3fa85f64 failed", "2027-02-05T10:11:00Z request 9bc11e07 failed", false],
  ["seen 5 minutes ago", "seen 2 hours ago", false],
  ["a\nb", "b\na", false],
])("while an item is open, from %j to %j is news: %s", (before, after, isNews) => {
  const first = findNew([{ evidence: before }], undefined, situation(0));
  const { fresh, folded } = findNew([{ evidence: after }], first, situation(HOUR, inHand));
  expect([fresh.length, folded.length]).toEqual(isNews ? [1, 0] : [0, 1]);
});

test("a creeping number is news each time that it has crept far", () => {
  expect(judgedAt((minute) => `${80 + Math.floor(minute / 600)}% full`, 6000, inHand)).toEqual([0, 3000, 6000]);
});

test("noise soon stops being news, and does not delay a real change", () => {
  const random = seeded(1);
  const times = judgedAt(
    (minute) => `${minute < 2000 ? 81 : 99}% full, asked in ${100 + Math.floor(random() * 200)} ms`,
    2100,
    inHand,
  );
  expect([times.length <= 7, times.at(-1)]).toEqual([true, 2000]);
});

test("changes that come faster than they are judged are shown later, also if the predicate falls quiet", () => {
  let memory: unknown;
  const shown = ["one", "two", "three", "four", "five", undefined].flatMap((word, pulse) => {
    memory = findNew(word ? [{ evidence: `error ${word}` }] : [], memory, situation(pulse * 2 * MINUTE));
    return memory.fresh.map(({ evidence }) => evidence);
  });
  expect([
    shown.length,
    shown
      .join()
      .match(/error \w+/g)
      .sort(),
  ]).toEqual([3, ["five", "four", "one", "three", "two"].map((word) => `error ${word}`)]);
});
