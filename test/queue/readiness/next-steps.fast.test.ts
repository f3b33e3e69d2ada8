import { expect, test } from "vitest";
import { decideNextSteps } from "../../../src/queue/readiness/next-steps.ts";
import { NOW, queueOf, settingsOf } from "../../support/decisions.ts";

function nextOf(queue, { settings = "runner: claude", ...facts } = {}) {
  const parsed = queueOf(queue);
  const steps = decideNextSteps(parsed, settingsOf(settings), {
    now: NOW,
    env: { HEARTBEAT_HOST: "alpha" },
    find: (id) => parsed.byId.get(id),
    offline: false,
    holdOn: () => undefined,
    dispatchOf: () => undefined,
    urgencyOf: () => 0,
    profileOf: (name) => ({ name }),
    needsYes: () => false,
    hasAgreedPlan: () => false,
    ...facts,
  });
  return steps.map(({ status, task }) => [status, task?.step].filter(Boolean).join(" ")).join(", ");
}

const COMMAND = "- c\n  - run: true";
const dispatchOf = () => ({ agent: "general" });

test.each([
  ["a command needs no decision", COMMAND, {}, "ready run"],
  ["a command from outside text needs a yes", COMMAND, { needsYes: () => true }, "ready confirm"],
  ["an agent item goes to the tick", "- a", {}, "ready decide"],
  ["a dispatched one goes to work", "- a", { dispatchOf }, "ready work"],
  ["one from outside text is planned first", "- a", { dispatchOf, needsYes: () => true }, "ready plan"],
  ["with no runner it waits", "- a", { settings: "" }, "waiting needs-runner"],
  [
    "a spent budget holds agents only",
    `- a\n${COMMAND}`,
    { holdOn: () => ({ note: "spent" }) },
    "waiting decide, ready run",
  ],
  ["a pause holds commands too", COMMAND, { paused: { note: "paused" } }, "waiting run"],
  [
    "p0 ignores the active hours",
    "- a\n- b\n  - priority: p0",
    { settings: "runner: claude\nactiveHours: 10:00-12:00" },
    "waiting decide, ready decide",
  ],
  [
    "offline, only what is pinned here runs",
    `${COMMAND}\n${COMMAND}\n  - host: alpha`,
    { offline: true },
    "waiting run, ready run",
  ],
  ["another host's item waits", `${COMMAND}\n  - host: beta`, {}, "waiting"],
  ["a date in the future waits", `${COMMAND}\n  - at: 2027-01-04 09:01`, {}, "waiting"],
  ["a cycle blocks", "- a\n  - id: a\n  - after: b\n- b\n  - id: b\n  - after: a", {}, "blocked, blocked"],
])("%s", (_, queue, facts, expected) => {
  expect(nextOf(queue, facts)).toBe(expected);
});
