import { appendFileSync } from "node:fs";
import { seeded } from "../../test/support/tools.ts";
import { DAY, dateAt, dice, HOUR, outage, WEEK, weekOf } from "./week.ts";

const HARMLESS = [
  (n) => `http: read from 10.2.${n(0, 255)}.${n(1, 255)}:${n(30_000, 60_000)} failed: connection reset by peer`,
  (n) => `http: TLS handshake with 10.9.${n(0, 255)}.${n(1, 255)}:${n(30_000, 60_000)} failed: unsupported version`,
  (n) => `auth: token of session ${n(100_000, 999_999)} has expired`,
  (n) => `search: query took ${n(2000, 5000)} ms and was retried`,
  (n) => `images: no thumbnail for /media/${n(1000, 9999)}.jpg`,
  (n) => `cache: lookup timed out after ${n(200, 400)} ms, reading from the database`,
];

// Each with the number of lines that it writes.
const FAULTS = [
  ["payments: the provider refused our key for order", 12],
  ["db: deadlock detected, rolled back order", 1],
  ["mailer: the relay rejected the receipt of order", 4],
  ["worker: out of memory while exporting batch", 1],
  ["checkout: TypeError: cannot read properties of undefined in cart", 30],
  ["backup: upload was denied for snapshot", 1],
  ["stock: negative quantity for article", 2],
];

function logged(at, text) {
  const line = `${dateAt(at).toISOString()} shop[812] ERROR ${text}\n`;
  return { at, script: "log-errors", act: (world) => appendFileSync(world.path("app.log"), line) };
}

function fault(text, lines, at, firstId) {
  const ids = Array.from({ length: lines }, (_, n) => firstId + n);
  return {
    happenings: ids.map((id, n) => logged(at + n / 3, `${text} ${id}`)),
    events: [{ name: text, at, mark: new RegExp(`${text} (${ids.join("|")})`), needsWork: true }],
  };
}

function faults({ between }) {
  // The first is mended, and comes back two days later.
  const first = between(HOUR, 4 * DAY);
  const [again] = FAULTS;
  return [
    ...FAULTS.map((each, n) => fault(...each, n === 0 ? first : between(HOUR, WEEK - 2 * HOUR), 41_000 + 100 * n)),
    fault(...again, first + 2 * DAY, 52_000),
  ];
}

/** A line that is harmless now and then comes 20 times a minute, for half an hour. */
function surge({ between }) {
  const at = between(DAY, WEEK - 2 * HOUR);
  return {
    happenings: Array.from({ length: 600 }, (_, n) => logged(at + n / 20, HARMLESS.at(-1)(between))),
    events: [{ name: "the cache is failing", at, until: at + HOUR, mark: /cache: lookup timed out/, needsWork: true }],
  };
}

/** For two hours the site is down and up by turns. */
function flapping({ between }, day) {
  const start = day * DAY + between(0, 20 * HOUR);
  const spans = [];
  for (let at = start; at < start + 2 * HOUR; at = spans.at(-1)[1] + between(3, 20))
    spans.push([at, at + between(2, 12)]);
  return outage("the site flaps", spans);
}

/** It fills by three points a day, give or take one each hour, until it is cleared on Sunday. */
function disk({ between }) {
  const cleared = 6 * DAY + between(9 * HOUR, 18 * HOUR);
  const readings = Array.from({ length: WEEK / HOUR }, (_, hour) => {
    const at = hour === 0 ? 0 : hour * HOUR + between(0, HOUR);
    return { at, used: at > cleared ? 60 : Math.round(78 + (3 * at) / DAY) + between(-1, 2) };
  });
  const passes = (percent) => readings.find(({ used }) => used >= percent).at;
  return {
    happenings: readings.map(({ at, used }) => ({
      at,
      script: "disk-space",
      act: (world) =>
        world.write(
          "df",
          `Filesystem 1024-blocks Used Available Capacity Mounted on\nvda 100 ${used} ${100 - used} ${used}% /\n`,
        ),
    })),
    events: [
      { name: "the disk is 85% full", at: passes(85), mark: /is (8[5-9]|9[0-4])% full/ },
      { name: "the disk is 95% full", at: passes(95), mark: /is 9[5-9]% full/ },
    ],
  };
}

export function serverWeek({ harmlessPerDay }) {
  const [own, noise] = [dice(seeded(1)), dice(seeded(2))];
  const down = 3 * DAY + own.between(0, 20 * HOUR);
  const harmless = Array.from({ length: 7 * harmlessPerDay }, () =>
    logged(noise.between(1, WEEK), noise.oneOf(HARMLESS)(noise.between)),
  );
  return weekOf(
    {
      checklist: "- Look into new errors in app.log\n- Is the site up?\n- Is the disk over 85% full?",
      scripts: ({ path, url }) => ({
        "log-errors": [`log=${path("app.log")}`, "notify=yes"],
        "http-health": [`url=${url}`],
        "disk-space": ["percent=85"],
      }),
    },
    { happenings: [{ at: 0, script: "log-errors", act: (world) => world.write("app.log", "") }, ...harmless] },
    ...faults(own),
    surge(own),
    flapping(own, 1),
    flapping(own, 5),
    outage("the site is down", [[down, down + 40]]),
    disk(own),
  );
}
