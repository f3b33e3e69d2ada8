import { expect, test } from "vitest";
import { findingsByKind } from "../../../src/adapters/predicates/kinds/findings.ts";
import { findNewKinds } from "../../../src/adapters/predicates/kinds/news.ts";
import { groupLines } from "../../../src/adapters/predicates/kinds/template.ts";
import { fitsMute } from "../../../src/adapters/predicates/mutes.ts";
import { DAY, MINUTE } from "../../../src/system/time/duration.ts";

const times = (count, line) => Array.from({ length: count }, (_, index) => line(index));
const word = (number) => `q${[...String(number)].map((digit) => "hjkmpvwxyz"[digit]).join("")}`;

test.each([
  ["Jan  9 01:02:03 alpha cron[1]: job 7 failed", "Feb 19 11:12:13 beta cron[22]: job 81 failed"],
  ["[Sun Jan 03 04:47:44 2027] [error] no /srv/a", "[Mon Feb 01 14:00:01 2027] [error] no /srv/b/c.html"],
  [
    '{"ts":"2027-01-04T09:00:00.1Z","msg":"slow","id":"9f3a"}',
    '{"ts":"2027-02-05T19:10:00Z","msg":"slow","id":"07bc"}',
  ],
  ["level=warn took=12ms peer=db.example.com", "level=warn took=1.5s peer=10.0.0.7:5432"],
  ["deleting blk_-12 blk_13, 4 KB", "deleting blk_9, 1.2 MB"],
  ["\tat org.shop.Cart.add(Cart.java:12)", "\tat org.shop.Cart.add(Cart.java:340)"],
  [String.raw`Cannot open C:\Temp\a.txt [0x80070005]`, String.raw`Cannot open D:\b.dll [0x80070002]`],
  ["连接10.0.0.1失败", "连接10.0.0.22失败"],
])("one kind: %s", (...lines) => expect(groupLines(lines).size).toBe(1));

test.each([
  ["Jan 9 01:02:03 web1 kernel: eth0 link up", "Jan 9 01:02:03 web1 kernel: eth0 link down"],
  ['"GET /a HTTP/1.1" 200 51', '"GET /a HTTP/1.1" 500 51'],
  ["Caused by: java.io.IOException", "Caused by: java.lang.OutOfMemoryError"],
  ["backup.sh failed", "deploy.sh failed"],
  ["ORA-00600 in session 4", "ORA-01555 in session 4"],
  ["连接1失败", "连接1成功"],
])("two kinds: %s", (...lines) => expect(groupLines(lines).size).toBe(2));

test("a word that keeps varying is a name, but one that says how things went never is", () => {
  expect(groupLines(times(200, (index) => `Invalid user ${word(index)} from 10.0.0.${index}`)).size).toBe(4);
  const calm = times(50, (index) => `the array is ${word(index)} on md0`);
  const fires = ["degraded", "offline", "DEAD", "failing"].map((state) => `the array is ${state} on md0`);
  expect(groupLines([...calm, ...fires]).size).toBe(groupLines(calm).size + fires.length);
});

/** Gives a function that waits, prints lines, and returns the evidence of what is news. */
function watcher() {
  const self = (lines, wait = 5 * MINUTE) => {
    const lastRun = self.now;
    self.now += wait;
    const findings = findingsByKind(lines, { known: self.kinds ?? [], mask: String, isForCommand: false });
    const { fresh, kinds } = findNewKinds(findings, self.kinds, { now: self.now, lastRun, keepsState: true });
    self.kinds = kinds;
    return fresh.map(({ evidence }) => evidence.replace(/^\w+\t/, ""));
  };
  self.now = 0;
  self.kinds = undefined;
  return self;
}

const timeouts = (count) => times(count, (index) => `request ${index} timed out`);

test("a steady kind is judged once, and again when its rate jumps", () => {
  const print = watcher();
  expect(print(timeouts(8))).toEqual(["request 0 timed out\n(8 lines of this kind)"]);
  expect(times(600, (index) => print(timeouts(4 + (index % 9)))).flat()).toEqual([]);
  expect(print(timeouts(500), DAY)).toEqual([]);
  expect(print(timeouts(500))).toEqual([expect.stringContaining("500 in one run")]);
  expect(print(timeouts(600))).toEqual([]);
});

test("a rare kind is news when it comes at every run, or after a long silence", () => {
  const print = watcher();
  print(timeouts(1));
  print([], DAY);
  expect(times(100, () => print(timeouts(3))).flat()).toEqual([expect.stringContaining("within an hour")]);
  print([], 4 * DAY);
  expect(print(timeouts(1))).toEqual([expect.stringContaining("back after 4 days")]);
});

test("a percentage that climbs is news", () => {
  const print = watcher();
  const full = (...percents) => print(percents.map((each) => `/var is ${each}% full`));
  expect([full(81), full(83), full(40)].flat()).toHaveLength(1);
  expect(full(82, 99)).toEqual([expect.stringMatching(/^\/var is 99% full.*up from 81%/s)]);
});

test("memory is bounded, and every kind of a flood is shown", () => {
  const print = watcher();
  expect(print(times(2500, (index) => `${word(index)} ${word(index)} ${word(index)}`))).toHaveLength(2500);
  expect(print.kinds).toHaveLength(2000);
});

test("a mute fits a kind whatever its count, but not once its rate has jumped", () => {
  const mute = { predicate: "p", pattern: "request * timed out", isKind: true, until: "2099-01-01" };
  const print = watcher();
  const isMuted = ([evidence]) => fitsMute(mute, { predicate: "p", source: "p:key", evidence });
  expect([isMuted(print(timeouts(3))), isMuted(print(timeouts(300)))]).toEqual([true, false]);
});
