import { expect, test } from "vitest";
import { formatDuration } from "../../../src/system/time/duration.ts";
import { nextSlot, parseSchedule, slotsAfter } from "../../../src/system/time/schedule.ts";
import { LooseScheduleError } from "../../../src/system/time/schedule-clauses.ts";
import { inEnglish } from "../../../src/system/time/schedule-english.ts";

function reading(typed) {
  const schedule = parseSchedule(typed);
  if (schedule.kind === "interval") return formatDuration(schedule.ms);
  return [schedule.pattern, ...(schedule.more ?? []), ...(schedule.zone ? [schedule.zone] : [])].join(" + ");
}

const READINGS = {
  "24 h": ["once a day", "(run once per day)", "once daily", "1x/day", "every 24 hours"],
  "12 h": ["twice a day", "twice daily", "2x daily", "two times per day"],
  "8 h": ["three times a day", "3x a day", "每天三次"],
  "30 min": [
    "every half hour",
    "half-hourly",
    "twice an hour",
    "Every cycle (~30 min)",
    "（每30分钟）",
    "every thirty minutes",
  ],
  "15 min": ["every quarter of an hour", "4 times an hour", "every fifteen mins"],
  "45 min": ["every forty-five minutes"],
  "2 h": ["every other hour", "every two hours", "2-hourly", "once every 2 hours", "every 2 hrs."],
  "2 days": ["every other day", "every second day", "on alternate days"],
  "7 days": ["7d", "once a week"],
  "14 days": ["fortnightly", "every other week", "every two weeks"],
  "80 days": ["Every 80 Days"],
  "0 8 * * *": [
    "everyday at 8am",
    "every morning at 8",
    "8 o'clock every day",
    "daily @ 8am",
    "at eight in the morning",
  ],
  "0 9 * * *": ["9 a.m.", "(9am daily)", "once a day at 9 A.M.", "every 1 day at 09:00", "daily, 9:00"],
  "0 19 * * *": ["every evening at 7", "7 in the evening", "nightly at 7pm"],
  "0 2 * * *": ["every night at 2", "daily at 02:00"],
  "30 9 * * *": ["daily at half past nine", "9.30am"],
  "0 9,17 * * *": ["9am and 5pm", "twice a day at 9 and 17", "daily at 9:00, 17:00", "9am & 5pm"],
  "0 8,12,18 * * *": ["at 8am, noon, and 6pm"],
  "30 9 * * * + 0 17 * * *": ["9:30 and 17:00"],
  "0 0 * * 1-5": ["monday through friday", "every business day", "daily except weekends"],
  "0 9 * * 1-5": ["Mon–Fri 9am", "9am on weekdays", "from monday to friday at 9am", "weekday mornings at 9", "M-F 9am"],
  "0 0 * * 1,3,5": ["mon/wed/fri", "Mondays, Wednesdays and Fridays", "mon wed fri"],
  "0 0 * * 0,6": ["sat-sun", "at the weekend"],
  "0 0 * * 0,1,5,6": ["fri-mon"],
  "0 7 * * 1-6": ["every day except sunday at 7am", "daily at 7am but not on sundays"],
  "0 0 * * 1": ["Weekly (every Monday)", "once a week on monday", "weekly"],
  "0 0 * * 0": ["Every Sunday at midnight"],
  "0 17 * * 5": ["friday afternoon at 5", "fridays 5pm"],
  "0 10 * * 2,4": ["twice a week on tues and thurs at 10am"],
  "0 9 * * 1-5 + 0 11 * * 0,6": ["weekdays at 9am and weekends at 11am", "9am on weekdays, 11am on weekends"],
  "0 0 15 * *": ["monthly on the 15th", "the 15th of each month", "on day 15 of the month"],
  "0 0 1 * *": ["on the 1st of every month", "first day of the month", "once a month", "at the start of each month"],
  "0 9 1,15 * *": ["1st and 15th at 9am", "twice a month at 9am"],
  "0 0 L * *": ["last day of the month", "end of month"],
  "0 0 LW * *": ["last working day of the month"],
  "0 0 * * 1#1": ["first monday of the month", "monthly on the 1st Monday"],
  "0 16 * * 5#L": ["last friday of every month at 4pm"],
  "0 0 * * 2#2,2#4": ["second and fourth tuesday of the month"],
  "0 0 13 * +5": ["friday the 13th"],
  "0 0 1 1,4,7,10 *": ["quarterly", "every 3 months", "first day of each quarter"],
  "0 0 L 3,6,9,12 *": ["last day of the quarter"],
  "0 0 1 1 *": ["yearly", "annually", "once a year"],
  "0 0 15 3 *": ["every year on march 15", "15th of March"],
  "0 0 * 6-8 1": ["mondays from june to august"],
  "*/30 * * * 1-5": ["every 30m on weekdays"],
  "0 9-17 * * *": ["hourly from 9 to 5pm", "every hour between 9am and 5pm", "hourly 09:00–17:00", "hourly, 9-5"],
  "0 9-17 * * 1-5 + 30 9-16 * * 1-5": ["every 30 minutes, 9am-5pm, mon-fri"],
  "0 0,2,22 * * *": ["every 2h from 10pm to 2am"],
  "0 6-22 * * *": ["hourly except between 11pm and 6am"],
  "30 9 * * 1": ["Mondays at 9h30", "every single monday at 0930"],
  "15 * * * *": ["hourly at :15", "every hour at quarter past", "15 minutes past every hour"],
  "0 * * * *": ["every hour on the hour"],
  "0 9 * * * + UTC": ["daily at 09:00 UTC", "0 9 * * * UTC", "9am (GMT)"],
  "0 9 * * * + Europe/Berlin": ["9am Europe/Berlin", "9am in europe/berlin", "9am Berlin time"],
  "0 9 * * * + America/New_York": ["9am ET", "9am New York time"],
  "0 9 * * * + Etc/GMT-2": ["09:00 UTC+2"],
};

test.each(Object.entries(READINGS).flatMap(([meant, all]) => all.map((typed) => [typed, meant])))(
  "%j is %s",
  (typed, meant) => expect(reading(typed)).toBe(meant),
);

test.each([
  ["daily at 9am unless it rains", /"unless"/],
  ["every other monday", /14d/],
  ["every second monday", /of the month/],
  ["every 3 days at 9am", /3d/],
  ["every 7h on weekdays", /evenly/],
  ["twice a day at 9am", /2 times/],
  ["hourly and at 9:30", /two schedules/],
  ["biweekly", /could mean/],
  ["monthly on monday", /first monday/],
  ["9am IST", /Europe\/Berlin/],
  ["9am Europe/Berlim", /time zone/],
  ["from 9am to 5pm", /how often/],
  ["february 30", /never comes/],
  ["daily at 25:00", /time of day/],
  ["daily except", /"except"/],
  ["once", /"once"/],
])("%j is refused with the reason", (typed, reason) => expect(() => parseSchedule(typed)).toThrow(reason));

test.each([
  "Every few hours",
  "2-4x daily",
  "every 2-3 days",
  "several times a day",
  "periodically",
  "On each heartbeat",
])("%j is refused as loose", (typed) => expect(() => parseSchedule(typed)).toThrow(LooseScheduleError));

test("an hour that could be in the afternoon keeps its meaning and carries a doubt", () => {
  expect(parseSchedule("friday at 5")).toMatchObject({ pattern: "0 5 * * 5", doubt: { hour: "5" } });
  for (const plain of ["friday at 05:00", "friday morning at 5", "at 6 and 18", "weekdays at 7:30"])
    expect(parseSchedule(plain).doubt).toBeUndefined();
});

test("a stated zone wins over the workspace's", () => {
  const slot = nextSlot(parseSchedule("9am Europe/Berlin"), Date.parse("2027-07-01T00:00Z"), "Asia/Tokyo");
  expect(slot).toBe(Date.parse("2027-07-01T07:00Z"));
});

test("the slots of several patterns come in order, each once", () => {
  const slots = slotsAfter(parseSchedule("daily at 9:30 and 17:00, mondays at 9:30"), Date.parse("2027-01-04"), "UTC");
  const times = Array.from({ length: 3 }, () => new Date(slots.next().value).toISOString().slice(8, 16));
  expect(times).toEqual(["04T09:30", "04T17:00", "05T09:30"]);
});

test.each([
  ["9:30 and 17:00 UTC", "At 09:30 and 17:00 (UTC)"],
  ["every 30m from 9 to 5pm on weekdays", "Every 30 minutes from 09:00 to 17:00, Monday through Friday"],
  ["mon at 9am and fri at 5pm", "At 09:00, only on Monday; and at 17:00, only on Friday"],
  ["last friday of the month at 4pm", "At 16:00, on the last Friday of the month"],
])("%j is said back as %j", (typed, english) => expect(inEnglish(parseSchedule(typed))).toBe(english));
