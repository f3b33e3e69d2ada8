import { expect, test } from "vitest";
import { asTimePasses, whenSeen } from "../../../src/workspace/alerts/episode.ts";

const MINUTE = 60_000;
const trouble = { key: "git", kind: "trouble", text: "It fails.", needsOwner: true };

/** What is said, and at which minute, over pulses five minutes apart. */
function told(minutes, isFiring, sighting = trouble, snoozedUntil = undefined) {
  const said = [];
  let alert = null;
  const take = (transition, minute) => {
    if (transition.say) said.push(`${minute} ${transition.say}`);
    alert = transition.alert && { ...transition.alert, snoozedUntil };
  };
  for (let minute = 0; minute <= minutes; minute += 5) {
    const now = minute * MINUTE;
    if (isFiring(minute)) take(whenSeen(alert, sighting, now), minute);
    else if (alert) alert.clearedAt ??= now;
    if (alert) take(asTimePasses(alert, now), minute);
  }
  return [...said, ...(alert ? [] : ["forgotten"])];
}

test("an alert is sent when it starts, and a new text is only stored", () => {
  const { say, alert } = whenSeen(undefined, trouble, 1);
  expect([say, alert]).toMatchObject(["started", { ...trouble, since: 1 }]);
  expect(whenSeen(alert, { ...trouble, text: "Still." }, 3)).toEqual({ alert: { ...alert, text: "Still." } });
});

test("it is repeated at growing intervals, but only while it needs the owner and is not snoozed", () => {
  expect(told(3200, () => true)).toEqual(["0 started", "240 still", "960 still", "3120 still"]);
  expect(told(3200, () => true, { ...trouble, needsOwner: false })).toEqual(["0 started"]);
  expect(told(1500, () => true, trouble, 1440 * MINUTE)).toEqual(["0 started", "1440 still"]);
});

test("it is resolved once it has stayed away, and then forgotten", () => {
  expect(told(300, (minute) => minute < 20)).toEqual(["0 started", "35 resolved", "forgotten"]);
});

test("quick flapping is one episode, and slow flapping is called resolved too early only once", () => {
  expect(told(180, (minute) => minute < 120 && minute % 10 === 0)).toEqual(["0 started", "145 resolved"]);
  expect(told(260, (minute) => minute < 200 && minute % 30 === 0)).toEqual([
    "0 started",
    "20 resolved",
    "30 back",
    "245 resolved",
  ]);
});
