import { expect, test } from "vitest";
import { parseDuration } from "../../../src/system/time/duration.ts";
import { parseMoment } from "../../../src/system/time/moment.ts";
import { dueSlot, parseSchedule } from "../../../src/system/time/schedule.ts";
import { closedUntil, parseHours } from "../../../src/system/time/time-of-day.ts";

const ZONE = "Europe/Zurich";
const NOW = Date.parse("2027-01-04T10:00Z");

test.each([
  "90m",
  "1h30m",
  "1h 30min",
  "1.5 hours",
  "1,5 h",
  "1 hour and 30 minutes",
  "PT1H30M",
  "1h30",
  "5400 s",
  "90\u00a0Minutes",
])("%j is ninety minutes", (typed) => expect(parseDuration(typed)).toBe(90 * 60_000));

test.each([
  ["90", /has no unit/],
  ["1:30", /hours and minutes, or minutes and seconds/],
  ["1,500s", /thousands or decimals/],
  ["2 months", /no fixed length/],
  ["3M", /minutes or months/],
  ["soon", /not a duration/],
  ["-5m", /not a duration/],
])("the duration %j is refused with the reason", (typed, reason) => expect(() => parseDuration(typed)).toThrow(reason));

test.each([
  "2027-07-14 09:00",
  "2027-07-14T07:00:00Z",
  "2027-07-14 09:00 +02:00",
  "2027/7/14 9:00",
  "14.07.2027 09:00",
  "14/07/2027 9am",
  "7/14/2027 9:00 AM",
  "14 July 2027 at 9am",
  "Jul 14th, 2027 09:00",
  "2027-07-14 07:00 UTC",
])("%j is nine in the morning in Zurich", (typed) => {
  expect(new Date(parseMoment(typed, ZONE)).toISOString()).toBe("2027-07-14T07:00:00.000Z");
});

test.each([
  ["in 2h", "2027-01-04T12:00Z"],
  ["3 days", "2027-01-07T10:00Z"],
  ["tomorrow 9am", "2027-01-05T08:00Z"],
  ["friday", "2027-01-07T23:00Z"],
  ["08:00", "2027-01-05T07:00Z"],
  ["14 July 9am", "2027-07-14T07:00Z"],
])("typed as a flag, %j counts from now", (typed, moment) =>
  expect(parseMoment(typed, ZONE, NOW)).toBe(Date.parse(moment)),
);

test.each([
  ["03/04/2027", /2027-04-03 or 2027-03-04/],
  ["3/4/27", /four-digit year/],
  ["2027-02-30", /not a date/],
  ["2027-03-01 or so", /not a date/],
])("the date %j is refused with the reason", (typed, reason) =>
  expect(() => parseMoment(typed, ZONE, NOW)).toThrow(reason),
);

test.each([
  ["daily at 9am", "0 9 * * *"],
  ["Every weekday at 7:30", "30 7 * * 1-5"],
  ["Mondays 9am", "0 9 * * 1"],
  ["every Sunday at midnight", "0 0 * * 0"],
  ["mon and thu at 18:15", "15 18 * * 1,4"],
  ["mon-fri at 8", "0 8 * * 1-5"],
  ["9am daily", "0 9 * * *"],
  ["hourly", "0 * * * *"],
  ["0/5 * * * *", "0/5 * * * *"],
])("%j is the schedule %j", (typed, pattern) => expect(parseSchedule(typed)).toEqual({ kind: "cron", pattern }));

test.each([
  ["every morning", /at what time/],
  ["61 * * * *", /not a valid cron pattern/],
  ["0 0 30 2 *", /never comes/],
  ["10s", /once a minute/],
  ["now and then", /not a schedule/],
])("the schedule %j is refused with the reason", (typed, reason) => expect(() => parseSchedule(typed)).toThrow(reason));

test.each([
  ["2027-03-27T12:00Z", "30 2 * * *", 2],
  ["2027-10-30T12:00Z", "30 2 * * *", 2],
  ["2027-10-30T12:00Z", "30 2,14 * * *", 4],
  ["2027-10-30T12:00Z", "*/30 * * * *", 96],
])("over the clock change after %s, %j is due %i times in 48 hours", (start, pattern, times) => {
  const slots = [Date.parse(start)];
  for (let now = slots[0]; now <= slots[0] + 48 * 3_600_000; now += 300_000) {
    const slot = dueSlot(parseSchedule(pattern), slots.at(-1), now, ZONE);
    if (slot) slots.push(slot);
  }
  expect(slots).toHaveLength(times + 1);
});

test("active hours are in the workspace's zone, and may run past midnight", () => {
  const closed = (hours, time) => closedUntil(parseHours(hours), Date.parse(time), ZONE);
  expect(closed("07:00–23:00", "2027-01-04T21:59Z")).toBeUndefined();
  expect(closed("07:00–23:00", "2027-01-04T22:00Z")).toBe(Date.parse("2027-01-05T06:00Z"));
  expect(closed("10pm to 6am", "2027-01-04T02:00Z")).toBeUndefined();
  expect(closed("00:00-24:00", "2027-01-04T02:00Z")).toBeUndefined();
  expect(() => parseHours("9-5")).toThrow(/morning or the evening/);
});
