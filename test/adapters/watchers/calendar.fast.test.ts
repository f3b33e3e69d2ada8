import { expect, test } from "vitest";
import { watchCalendar } from "../../../src/adapters/watchers/calendar/calendar.ts";
import { readOccurrences } from "../../../src/adapters/watchers/calendar/occurrences.ts";
import { servedDocument, withoutKeys } from "../../support/served-document.ts";

const HOME = "Asia/Tokyo";
const block = (kind, ...lines) => [`BEGIN:${kind}`, ...lines, `END:${kind}`].join("\r\n");
const calendar = (...parts) => block("VCALENDAR", "VERSION:2.0", ...parts);
const event = (...lines) => block("VEVENT", "UID:a", ...lines);
const berlin = (time) => `;TZID=Europe/Berlin:${time}`;
const weekly = (rule, ...lines) => event(`DTSTART${berlin("20270322T090000")}`, `RRULE:FREQ=WEEKLY;${rule}`, ...lines);
const OUTLOOK_ZONE = block(
  "VTIMEZONE",
  "TZID:Customized Time Zone",
  block(
    "STANDARD",
    "DTSTART:16010101T020000",
    "TZOFFSETFROM:-0400",
    "TZOFFSETTO:-0500",
    "RRULE:FREQ=YEARLY;BYDAY=1SU;BYMONTH=11",
  ),
  block(
    "DAYLIGHT",
    "DTSTART:16010101T020000",
    "TZOFFSETFROM:-0500",
    "TZOFFSETTO:-0400",
    "RRULE:FREQ=YEARLY;BYDAY=2SU;BYMONTH=3",
  ),
);

// The starts in 2027, in UTC.
test.each([
  ["a clock change", [weekly("COUNT=2")], "03-22T08:00 03-29T07:00"],
  ["UNTIL at the last start", [weekly("UNTIL=20270329T070000Z")], "03-22T08:00 03-29T07:00"],
  ["UNTIL just before it", [weekly("UNTIL=20270329T065959Z")], "03-22T08:00"],
  ["UNTIL as a date", [weekly("UNTIL=20270329")], "03-22T08:00 03-29T07:00"],
  ["a rule in lower case, with spaces", [weekly("count=2;byday=mo, tu")], "03-22T08:00 03-23T08:00"],
  ["a rule that ends in a semicolon", [weekly("COUNT=1;")], "03-22T08:00"],
  [
    "a week that starts on Sunday",
    [weekly("INTERVAL=2;COUNT=3;BYDAY=MO,SU;WKST=SU")],
    "03-22T08:00 04-04T07:00 04-05T07:00",
  ],
  [
    "EXDATE in three forms",
    [
      weekly(
        "COUNT=5",
        `EXDATE${berlin("20270322T090000,20270329T090000")}`,
        "EXDATE:20270405T070000Z",
        "EXDATE;VALUE=DATE:20270412",
      ),
    ],
    "04-19T07:00",
  ],
  [
    "RDATE",
    [weekly("COUNT=1", "RDATE:20270322T080000Z,20270501T100000Z", "RDATE;VALUE=PERIOD:20270601T100000Z/PT1H")],
    "03-22T08:00 05-01T10:00 06-01T10:00",
  ],
  [
    "a move",
    [event("RECURRENCE-ID:20270329T070000Z", "DTSTART:20270330T120000Z"), weekly("COUNT=2")],
    "03-22T08:00 03-30T12:00",
  ],
  [
    "a move from another year",
    [weekly("INTERVAL=52"), event(`RECURRENCE-ID${berlin("20280320T090000")}`, "DTSTART:20271201T120000Z")],
    "03-22T08:00 12-01T12:00",
  ],
  [
    "a cancelled date",
    [weekly("COUNT=2"), event(`RECURRENCE-ID${berlin("20270322T090000")}`, "STATUS:CANCELLED")],
    "03-29T07:00",
  ],
  ["a cancelled series", [weekly("COUNT=2", "SEQUENCE:1", "STATUS:CANCELLED"), weekly("COUNT=2")], ""],
  [
    "a move of all that follow",
    [
      weekly("COUNT=3"),
      event(`RECURRENCE-ID;RANGE=THISANDFUTURE${berlin("20270329T090000")}`, `DTSTART${berlin("20270329T110000")}`),
    ],
    "03-22T08:00 03-29T09:00 04-05T09:00",
  ],
  [
    "one date of a series that is not there",
    [event("RECURRENCE-ID:20270329T070000Z", "DTSTART:20270330T120000Z")],
    "03-30T12:00",
  ],
  ["a birthday", [event("DTSTART;VALUE=DATE:19600502", "RRULE:FREQ=YEARLY")], "05-01T15:00"],
  ["29 February", [event("DTSTART;VALUE=DATE:20240229", "RRULE:FREQ=YEARLY")], ""],
  ["a date that is not marked as one", [event("DTSTART:20270502")], "05-01T15:00"],
  ["a floating time", [event("DTSTART:20270502T100000")], "05-02T01:00"],
  ["the 31st", [event("DTSTART:20270131T100000Z", "RRULE:FREQ=MONTHLY;COUNT=2")], "01-31T10:00 03-31T10:00"],
  [
    "the last working day",
    [event("DTSTART:20270129T100000Z", "RRULE:FREQ=MONTHLY;COUNT=2;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1")],
    "01-29T10:00 02-26T10:00",
  ],
  ["a week's number", [event("DTSTART:19970512T090000Z", "RRULE:FREQ=YEARLY;BYWEEKNO=20;BYDAY=MO")], "05-17T09:00"],
  [
    "an old series",
    [event("DTSTART:20000101T000000Z", "RRULE:FREQ=HOURLY;INTERVAL=12;UNTIL=20270101T120000Z")],
    "01-01T00:00 01-01T12:00",
  ],
  ["a time that is skipped", [event(`DTSTART${berlin("20270328T023000")}`)], "03-28T01:30"],
  ["a time that comes twice", [event(`DTSTART${berlin("20271031T023000")}`)], "10-31T00:30"],
  [
    "a zone of its own",
    [event("DTSTART;TZID=Customized Time Zone:20270313T090000", "RRULE:FREQ=DAILY;COUNT=2"), OUTLOOK_ZONE],
    "03-13T14:00 03-14T13:00",
  ],
  ["a Windows zone", [event('DTSTART;TZID="Pacific Standard Time":20270701T090000')], "07-01T16:00"],
  [
    "a zone with a prefix",
    [event("DTSTART;TZID=/mozilla.org/20050126_1/America/New_York:20270701T090000")],
    "07-01T13:00",
  ],
])("the starts are right with %s", (_, parts, expected) => {
  const year = [Date.parse("2027-01-01"), Date.parse("2028-01-01")];
  const { occurrences, unreadable } = readOccurrences(
    { name: "a", bytes: Buffer.from(calendar(...parts)) },
    HOME,
    year,
  );
  const starts = occurrences.map(({ start }) => new Date(start).toISOString().slice(5, 16));
  expect([starts.join(" "), unreadable]).toEqual([expected, []]);
});

async function watching(within, ...parts) {
  const site = Object.assign(await servedDocument(), { body: calendar(...parts) });
  const at = async (time) =>
    withoutKeys(await watchCalendar([site.url, within], site.state, HOME, Date.parse(`2027-${time}+09:00`)));
  return { site, at };
}

test("each occurrence is reported once, again when it is moved, and while the server is busy", async () => {
  const daily = event(
    "SUMMARY:Stand-up\\, short",
    "LOCATION:Room\r\n  2",
    "DTSTART:20270101T090000",
    "RRULE:FREQ=DAILY",
  );
  const { site, at } = await watching("30m", daily);
  site.url = site.url.replace("http", "webcal");
  expect([await at("05-03T08:25"), await at("05-03T08:30"), await at("05-03T08:35")]).toEqual([
    [],
    ["Stand-up, short starts in 30 min, on Mon 2027-05-03 at 09:00 (Asia/Tokyo). Place: Room 2"],
    [],
  ]);
  site.body = calendar(daily.replace("UID:a", "UID:b"));
  expect(await at("05-03T08:40")).toEqual([]);
  site.body = calendar(daily, event("RECURRENCE-ID:20270503T090000", "DTSTART:20270503T091000"));
  expect(await at("05-03T08:45")).toEqual([expect.stringMatching(/^Stand-up, short .* at 09:10/)]);
  expect(await at("05-04T08:00")).toEqual([]);
  site.status = 429;
  expect(await at("05-04T08:45")).toEqual([expect.stringContaining("2027-05-04 at 09:00")]);
});

test("what began between two runs is reported unless it is over", async () => {
  const night = block("VEVENT", "UID:b", "DTSTART:20270504T020000", "DURATION:PT1H");
  const { at } = await watching("12h", event("SUMMARY:Holiday", "DTSTART;VALUE=DATE:20270504"), night);
  expect([await at("05-03T07:00"), await at("05-04T07:00"), await at("05-04T08:00")]).toEqual([
    [],
    ["Holiday is on Tue 2027-05-04, all day"],
    [],
  ]);
});

test("a bad event is told of once and spoils no other, and half a calendar is an error", async () => {
  const bad = block("VEVENT", "SUMMARY:Odd", "DTSTART:20270503T090000", "RRULE:FREQ=SOMETIMES");
  const { site, at } = await watching(
    "1h",
    bad,
    event("SUMMARY:Caf\xc3\r\n \xa9", "DTSTART;TZID=Nowhere:20270503T090000"),
  );
  site.body = Buffer.from(site.body, "latin1");
  expect([await at("05-03T08:30"), await at("05-03T08:35")]).toEqual([
    [expect.stringMatching(/^Café starts .* "Nowhere" is unknown/), expect.stringMatching(/^"Odd" cannot be read/)],
    [],
  ]);
  site.body = site.body.subarray(0, -20);
  await expect(at("05-03T08:40")).rejects.toThrow("did not give a whole calendar");
});
