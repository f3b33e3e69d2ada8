import { expect, test } from "vitest";
import { conclude, isQuiet } from "../../../src/work/outcomes/conclusion.ts";
import { NOW, queueOf } from "../../support/decisions.ts";
import { MINUTE } from "../../support/space.ts";

const [item] = queueOf("- a").items;
const waiting = (minutes) => ({ name: "waiting", until: NOW + minutes * MINUTE });

test.each([
  ["done", 1, { name: "done" }, 1],
  ["failed", 1, waiting(5), 1],
  ["failed", 2, waiting(30), 2],
  ["failed", 3, { name: "failed" }, 3],
  ["rejected", 1, null, 1],
  ["lost", 3, { name: "failed" }, 3],
  ["interrupted", 2, null, 1],
  ["blocked", 1, { name: "blocked" }, 0],
])("%s at attempt %i leaves the status %j and %i attempts", (state, attempt, status, attempts) => {
  expect(conclude(item, { step: "work", attempt }, { state, summary: "So." }, NOW).fields).toMatchObject({
    status,
    attempts,
  });
});

test("a plan uses no attempt, and waits for a yes if it needs one", () => {
  const outcome = { state: "advanced", summary: "Plan", step: { next: "work" }, needsYes: true };
  expect(conclude(item, { step: "plan", attempt: 1 }, outcome, NOW).fields).toMatchObject({
    status: { name: "review" },
    attempts: 0,
  });
});

test.each([
  ["HEARTBEAT_OK", true],
  ["**NO_REPLY**", true],
  ["HEARTBEAT_OK. Checked 14 mails.", true],
  ["Alles ruhig.\nHEARTBEAT_OK", true],
  ["服务器已宕机", false],
  ["Сервер не отвечает", false],
  ["🔥", false],
  ["", false],
  ["I would say HEARTBEAT_OK, but the site is down.", false],
  [`HEARTBEAT_OK ${"But there is more. ".repeat(10)}`, false],
  ["HEARTBEAT_OKAY", false],
])("a routine's answer %j is quiet: %s", (summary, quiet) => {
  expect(isQuiet({ source: "routine/r:1" }, { state: "done", summary })).toBe(quiet);
});

test("the reply's own field says whether there is something to report", () => {
  const quietWith = (nothingToReport, summary) =>
    isQuiet({ source: "routine/r:1" }, { state: "done", summary, nothingToReport });
  expect([quietWith(true, "一切正常"), quietWith(false, "Down. NO_REPLY")]).toEqual([true, false]);
});
