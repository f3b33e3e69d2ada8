import { seeded } from "../../test/support/tools.ts";
import { DAY, dateAt, dice, HOUR, outage, PULSE, WEEK, weekOf } from "./week.ts";

const MAILS_A_DAY = 20;
const NOTICE = 2 * HOUR;
const DAYS = [0, 1, 2, 3, 4, 5, 6];

const BULK = [
  ["news@weekly.example", "This week in design"],
  ["offers@shop.example", "Last days of our winter sale"],
  ["noreply@social.example", "You have new followers"],
  ["receipts@cafe.example", "Your receipt"],
  ["list@forum.example", "Digest of the gardening forum"],
];
const PERSONAL = [
  ["ana@client.example", "Can you send the contract today?"],
  ["office@school.example", "Tomorrow's trip needs your signature"],
  ["billing@host.example", "Your card was declined"],
  ["sam@family.example", "Are you coming on Saturday?"],
];
const BODY = "This sentence stands for the text of the message, which goes on for a few lines. ".repeat(8);
const MEETINGS = ["Planning", "Call with Ana", "Dentist", "Review", "Lunch with Sam"];

/** One in ten matters. Most come by day. */
function mail({ between, oneOf }, day, n) {
  const at = day * DAY + (between(0, 100) < 85 ? between(7 * HOUR, 22 * HOUR) : between(1, DAY - HOUR));
  const matters = between(0, 10) === 0;
  const [from, topic] = oneOf(matters ? PERSONAL : BULK);
  const id = 1000 + day * MAILS_A_DAY + n;
  const text = `From: ${from}\nSubject: ${topic} [${id}]\nDate: ${dateAt(at).toUTCString()}\n\n${BODY}\n`;
  return {
    happenings: [{ at, script: "maildir", act: (world) => world.write(`mail/new/${id}.host`, text) }],
    events: matters ? [{ name: `mail from ${from}`, at, mark: new RegExp(`\\[${id}\\]`) }] : [],
  };
}

/** Two meetings on each working day. */
function calendar({ between, oneOf }) {
  const meetings = DAYS.slice(0, 5)
    .flatMap((day) => [between(36, 48), between(52, 68)].map((quarter) => day * DAY + 15 * quarter))
    .map((start, n) => ({ start, title: `${oneOf(MEETINGS)}, room ${101 + n}` }));
  const stamp = (minute) =>
    dateAt(minute)
      .toISOString()
      .replace(/[-:]|\.000/g, "");
  const entries = meetings.map(
    ({ start, title }) =>
      `BEGIN:VEVENT\nUID:${start}\nDTSTART:${stamp(start)}\nDTEND:${stamp(start + 45)}\nSUMMARY:${title.replace(",", "\\,")}\nEND:VEVENT\n`,
  );
  const text = `BEGIN:VCALENDAR\nVERSION:2.0\n${entries.join("")}END:VCALENDAR\n`;
  return {
    happenings: [
      { at: 0, script: "calendar", act: (world) => world.write("calendar.ics", text) },
      ...meetings.map(({ start }) => ({ at: start - NOTICE, script: "calendar", act: () => {} })),
    ],
    events: meetings.map(({ start, title }) => ({
      name: title,
      at: start - NOTICE,
      until: start,
      mark: new RegExp(title),
    })),
  };
}

export function personWeek() {
  const own = dice(seeded(3));
  const down = (minutes) => {
    const at = own.between(HOUR, WEEK - 2 * HOUR);
    return outage(`the site is down for ${minutes} minutes`, [[at, at + minutes]]);
  };
  return weekOf(
    {
      checklist: "- Check my mail for anything urgent\n- Is there a meeting in the next two hours?\n- Is my site up?",
      scripts: ({ path, url }) => ({
        maildir: [`folder=${path("mail")}`],
        calendar: [`url=${path("calendar.ics")}`, "within=2h"],
        "http-health": [`url=${url}`],
      }),
      briefings: DAYS.map((day) => day * DAY + 7.5 * HOUR),
      reminders: ["Call the dentist", "Put the bins out", "Pay the rent", "Water the plants", "Book the train"].map(
        (text, day) => ({ text, at: day * DAY + PULSE * own.between(108, 240) }),
      ),
    },
    { happenings: [{ at: 0, script: "maildir", act: (world) => world.write("mail/new/.keep", "") }] },
    ...DAYS.flatMap((day) => Array.from({ length: MAILS_A_DAY }, (_, n) => mail(own, day, n))),
    calendar(own),
    down(50),
    down(20),
  );
}

export const BRIEFING = "Today's weather and the main news, in five lines.";
