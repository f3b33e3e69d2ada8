import { expect, test } from "vitest";
import { HOUR, MINUTE } from "../../../src/system/time/duration.ts";
import { nextSlot, parseSchedule, twoSlotsTest } from "../../../src/system/time/schedule.ts";
import { dayFormatter, formatDay } from "../../../src/system/time/zone.ts";

// Each start is some days before a clock change: by an hour, by half of one, at midnight, and at an odd offset.
const CHANGES = [
  ["Europe/Berlin", "2027-03-24"],
  ["Australia/Lord_Howe", "2027-03-31"],
  ["America/Havana", "2027-11-03"],
  ["Pacific/Chatham", "2027-09-22"],
];

const timesFrom = (date, step, amount) => Array.from({ length: amount }, (_, n) => Date.parse(date) + n * step);

test.each(CHANGES)("a formatter that remembers the day names the same days in %s", (zone, date) => {
  const times = timesFrom(date, 25 * MINUTE, 400);
  const there = [...times, ...times.toReversed()];
  expect(there.map(dayFormatter(zone))).toEqual(there.map((time) => formatDay(time, zone)));
});

test.each(CHANGES)("the quick test never denies two slots that are there in %s", (zone, date) => {
  for (const typed of ["*/5 * * * *", "0,10 * * * *", "@hourly", "10m"]) {
    const schedule = parseSchedule(typed);
    const mayHoldTwo = twoSlotsTest(schedule, zone);
    const denied = timesFrom(date, 97.3 * MINUTE, 100).flatMap((after) =>
      [6 * MINUTE, 19 * MINUTE, 1.2 * HOUR].flatMap((span) => (mayHoldTwo(after, after + span) ? [] : { after, span })),
    );
    expect(denied.length).toBeGreaterThan(0);
    const secondSlot = (after) => nextSlot(schedule, nextSlot(schedule, after, zone), zone);
    expect(denied.filter(({ after, span }) => secondSlot(after) <= after + span)).toEqual([]);
  }
});
