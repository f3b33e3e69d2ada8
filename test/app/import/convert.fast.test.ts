import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { convert } from "../../../src/app/import/convert.ts";
import { findSchedule } from "../../../src/app/import/find-schedule.ts";
import { applyImport, planImport } from "../../../src/app/import/import.ts";
import { parseSchedule } from "../../../src/system/time/schedule.ts";
import { inProcess } from "../../support/in-process.ts";
import { done } from "../../support/model.ts";

const sample = (name) => readFileSync(new URL(`../../fixtures/import/${name}.md`, import.meta.url), "utf8");
const meaning = (every) => (every === "parked" ? every : parseSchedule(every));
const schedulesOf = ({ routines }) => routines.map(({ every, parked }) => meaning(parked ? "parked" : every));

test.each([
  ["comments-only", []],
  ["empty-sections", [], /kept as notes/],
  ["placeholder", []],
  ["events", [], /heartbeat trigger/],
  ["cadence-headings", ["30m", "6h", "0 8 * * *"]],
  ["job-per-heading", ["0 7 * * 1-5", "30 21 * * *", "0 9 * * 1"], /Line 15: .*notes/],
  ["tasks-block", ["45m", "3d"]],
  ["one-prompt", ["2h"]],
  ["bold-label", ["0 8 * * 1-5"]],
  ["bold-label-step", ["*/15 * * * *"]],
  ["interval-in-prose", ["4h"]],
  ["cadence-after-colon", ["once a day", "weekly at 9am", "0 7 * * *"]],
  ["three-a-day-chinese", ["3 times a day"], /was chosen/],
  ["front-matter-limits", ["1h"], /Not carried over: timeout, agent/],
])("%s becomes the routines %j, and no word is lost", (name, schedules, remark = /^/) => {
  const result = convert(sample(name), name);
  const kept = [
    ...result.notes,
    ...result.routines.flatMap(({ title, prompt, every }) => [title, prompt, every]),
  ].join();
  const words = sample(name)
    .replace(/^tasks:|(name|interval|prompt):/gm, "")
    .match(/[\p{L}\p{N}]+/gu);
  expect([schedulesOf(result), words.filter((word) => !kept.includes(word))]).toEqual([schedules.map(meaning), []]);
  expect(result.remarks.join("\n")).toMatch(remark);
});

test.each(
  "procedure lead-in prose-task tone-section time-in-fence timestamp one-off checks-under-log quiet-hours-zone".split(
    " ",
  ),
)("%s stays whole, as one routine", (name) => {
  expect(convert(sample(name), name).routines).toMatchObject([{ every: "30m", prompt: sample(name).trim() }]);
});

test.each([
  ["Every 80 Days", "80d"],
  ["Stand-up (9am daily)", "0 9 * * *"],
  ["Every Sunday at midnight", "0 0 * * 0"],
  ["Weekly (every Friday)", "0 9 * * 5"],
  ["Weekly review (5pm)", "weekly at 5pm"],
  ["2-4x daily", "twice a day"],
  ["Every few hours", "4h"],
  ["检查（每30分钟）", "30m"],
  ["Evening wrap-up (9:30)", "30 21 * * *"],
  ["Every full moon", "parked"],
  ["Tidy up (every 2 weeks on Monday)", "parked"],
  ["Delete logs weekly", "weekly at 9am"],
  ["Top 5 stories (daily)", "0 9 * * *"],
  ["Daily at 09:00 America/New_York", "daily at 09:00 America/New_York"],
  ["Friday at 5", "parked"],
])("the heading %j is read as %j", (said, every) => {
  expect(meaning(findSchedule(said, "heading", 0).every ?? "parked")).toEqual(meaning(every));
});

test.each([
  ["a step that only names something daily", "## 2. Update the daily log\n- Write\n", ["30m"]],
  ["another program's schedule", "- Tell me if the backup does not run every day\n", ["30m"]],
  ["a schedule below a condition", "Only in production:\n- Restart it, daily at 4am\n", ["30m"]],
  ["a time below a weekly heading", "## Sundays\n### Delete logs (3am)\n- Do it\n", ["0 3 * * 0"]],
  ["a section that is switched off", "## Disabled\n### Every hour\n- Post\n", []],
  ["sections with one interval", "## A (every 1h)\n- a\n## B (every 1h)\n- b\n## C (every 1h)\n- c\n", ["1h"]],
  ["a heading that asks for more than the file got", "## Every 5 minutes\n- Mail\n", ["30m"]],
  ["a checklist beside a daily job", "- Mail\n\n## Daily at 8am\n- Brief me\n", ["35m", "0 8 * * *"]],
])("%s", (_, text, schedules) => expect(schedulesOf(convert(text, "x"))).toEqual(schedules.map(meaning)));

async function imported(text, options = {}) {
  const space = await inProcess({ files: { "../old.md": text }, ...options });
  for (let round = 0; round < 2; round++) {
    const workspace = await space.open();
    await applyImport(workspace, planImport(workspace, `${workspace.dir}/../old.md`));
  }
  return space;
}

test("a schedule that cannot be read parks its routine, with the reason", async () => {
  const space = await imported("## Delete logs\nSchedule: when the moon is full\nSweep.\n");
  await space.pulse();
  expect([space.calls(), await space.items()]).toEqual([[], []]);
  expect(space.read()).toMatch(/status: waiting.*"when the moon is full" could not be read/s);
});

test("quiet hours keep their zone, and their exception is remarked on", () => {
  expect(convert(sample("quiet-hours-zone"), "x")).toMatchObject({
    activeHours: "07:00-22:00",
    timezone: "Asia/Tokyo",
    remarks: expect.arrayContaining([expect.stringMatching(/^Line 3: .*exception/)]),
  });
});

test("a file is imported once, and a routine with nothing to report sends nothing and does not fill Done", async () => {
  const work = ({ data }) => done(data.item.title === "new-members" ? "HEARTBEAT_OK" : "Two questions are open.");
  const space = await imported(sample("tasks-block"), { model: { work }, settings: "tick: { runner: rules }" });
  await space.pulse();
  expect([space.calls().length, await space.items(), space.sent()]).toMatchObject([
    2,
    [{ title: "stale-threads" }],
    [expect.stringMatching(/Two questions are open\.$/)],
  ]);
  expect(space.read().match(/Be brief/g)).toHaveLength(1);
});
