import { expect, test } from "vitest";
import { addReminder } from "../../../src/app/actions/add.ts";
import { snooze } from "../../../src/app/actions/brakes.ts";
import { answerItem, digestOf, digestText, pause } from "../../../src/index.ts";
import { inProcess } from "../../support/in-process.ts";
import { done } from "../../support/model.ts";
import { DAY, HOUR, MINUTE } from "../../support/space.ts";

const notifyAll = ({ data }) => ({
  verdicts: data.findings.map(({ finding }) => ({
    finding,
    verdict: "handle",
    action: "notify",
    reason: "It is down.",
  })),
});

async function after(space, ...waits) {
  for (const wait of waits) {
    space.advance(wait);
    await space.pulse();
  }
}

test("what the owner asked for arrives whole and can be followed up, and what a predicate raised waits for the digest", async () => {
  const long = `${"A line of the answer.\n".repeat(500)}The end.`;
  const space = await inProcess({
    queue: "- Compare the offers\n  - id: q\n- Tidy up\n  - notify: digest",
    predicates: {
      "calm.sh": "# heartbeat: route=queue\n[ -e ../seen ] || { echo Calm; exit 1; }",
      "asks.sh": "# heartbeat: route=queue notify=yes\n[ -e ../seen ] || { echo Asks; exit 1; }",
    },
    model: { work: ({ data }) => done(data.item.id === "q" ? long : "Short.") },
  });
  await space.pulse();
  expect(space.sent().sort()).toEqual([`Compare the offers (q)\n${long}`, expect.stringMatching(/^asks: Asks/)]);

  space.write("../seen", "");
  const ticks = space.calls("tick").length;
  const id = await answerItem(await space.open(), "q", "And the cheapest?");
  await space.pulse();
  expect(space.calls("work").at(-1).untrusted.after).toMatchObject([
    { id: "q", result: expect.stringContaining("The end.") },
  ]);
  expect([space.sent().at(-1), space.calls("tick").length]).toEqual([`And the cheapest? (${id})\nShort.`, ticks]);
});

test("a reminder comes on time with no model, typed or added, also in a pause and outside the active hours", async () => {
  const space = await inProcess({
    settings: 'activeHours: "20:00-22:00"',
    queue: "- Call the dentist\n  - remind: 2027-01-04 09:30",
    routines: "- Put the bins out\n  - remind: daily at 10:00",
  });
  await addReminder(await space.open(), { title: "Tea", at: "in 20m" });
  pause(await space.open());
  expect((await space.pulse()).asks.reminderAt).toBe(space.now() + 20 * MINUTE);
  expect(digestText(digestOf(await space.open(), space.now() - DAY))).toMatch(
    /Coming today\n• 09:20 Tea\n• 09:30 Call the dentist\n• 10:00 Put the bins out$/,
  );
  await after(space, 20 * MINUTE, 40 * MINUTE, 5 * MINUTE);
  expect([space.sent(), space.calls()]).toEqual([
    ["Reminder: Tea", "Reminder (it was due 30 min ago): Call the dentist", "Reminder: Put the bins out"],
    [],
  ]);
});

test("a check that flaps is one triage call and two messages", async () => {
  const space = await inProcess({
    predicates: { "site.sh": '[ -s ../down ] || exit 0; echo "No answer after $(cat ../down) ms"; exit 1' },
    model: { triage: notifyAll },
  });
  for (let pulse = 0; pulse < 32; pulse++) {
    space.write("../down", pulse < 24 && pulse % 2 === 0 ? `${10_000 + pulse}` : "");
    await after(space, 5 * MINUTE);
  }
  expect([space.calls("triage").length, space.sent()]).toEqual([
    1,
    [
      expect.stringMatching(/^site.sh: It is down.\nNo answer after 10000 ms\n→ heartbeat snooze \w{5}$/),
      expect.stringMatching(/^Resolved after 2 h, in which it came back 11 times. It was: site.sh/),
    ],
  ]);
});

test("alerts that arise together are one message, and are not repeated while snoozed", async () => {
  const space = await inProcess({ predicates: { "a.sh": "exit 3", "b.sh": "exit 3" } });
  await space.pulse();
  const [, first] = /a.sh is broken.*b.sh is broken.*snooze (\w+) \w+$/s.exec(space.sent()[0]);
  expect(snooze(await space.open(), [first])).toMatch(/^Snoozed 1 alert/);
  await after(space, 4 * HOUR);
  expect(space.sent().slice(1)).toEqual([
    expect.stringMatching(/^Still so after 4 h: The predicate b.sh[^\n]*\n→[^\n]*$/),
  ]);
});

test("an hourly routine that keeps failing is one alert, and one that says the same says it once", async () => {
  const space = await inProcess({
    routines: "- Mail\n  - every: 1h\n  - agent: general",
    model: { work: () => ({ outcome: "failed", summary: "No login." }) },
  });
  await after(
    space,
    0,
    ...Array(2)
      .fill([5 * MINUTE, 30 * MINUTE, 25 * MINUTE])
      .flat(),
    0,
  );
  space.scripts.work = () => done("One unread mail.");
  await after(space, 5 * MINUTE, 55 * MINUTE, HOUR);
  expect(space.sent().map((text) => text.replace(/ \(\w+\)|\n→.*| after [^.]*/g, ""))).toEqual([
    'The routine "Mail" fails. No login.',
    "Mail\nOne unread mail.",
    'Resolved. It was: The routine "Mail" fails.',
  ]);
  expect(digestText(digestOf(await space.open(), space.now() - DAY))).toMatch(
    /• Mail \(\w+\), the last of 3 runs: One unread mail.\n\n/,
  );
});
