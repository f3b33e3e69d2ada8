import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { convert } from "../../../src/app/import/convert.ts";
import { findSchedule } from "../../../src/app/import/find-schedule.ts";
import { done } from "../../support/model.ts";
import { scratch, spaceAt, workspace } from "../../support/space.ts";

const sample = (name) => readFileSync(new URL(`../../fixtures/import/${name}.md`, import.meta.url), "utf8");

function folderWith(text) {
  const { root, env } = scratch();
  const space = spaceAt(`${root}/theirs`, env);
  space.write("HEARTBEAT.md", text);
  return space;
}

test.each([
  ["comments-only", [], "Leave this blank"],
  ["empty-sections", [], "The agent looks here twice an hour."],
  ["cadence-headings", ["30m", "6h", "daily at 08:00"], "With nothing to report"],
  ["job-per-heading", ["0 7 * * 1-5", "daily at 21:30", "mondays at 09:00"], "## Rules\n- Keep messages short."],
  ["tasks-block", ["45m", "3d"], "Be brief, and never post at night."],
  ["one-prompt", ["2h"], "timeout: 10m"],
  ["procedure", ["30m"], ""],
])("%s becomes the routines %j, keeps its original in git, and drops no text", async (name, cadences, note) => {
  const original = sample(name);
  const space = folderWith(original);
  const { routines, notes } = await space.json("import", "--dry-run");
  expect([routines.map(({ every }) => every), notes.join("\n"), space.exists(".git")]).toEqual([
    cadences,
    expect.stringContaining(note),
    false,
  ]);

  expect(await space.cli("import")).toMatchObject({ code: 0, stderr: "" });
  const { errors, schedules } = await space.json("check");
  expect([errors, schedules.length - 2, await space.items()]).toEqual([[], cadences.length, []]);
  const words = new Set(space.read().match(/[\p{L}\p{N}]+/gu));
  expect(
    original
      .replace(/^tasks:|(name|interval|prompt):/gm, "")
      .match(/[\p{L}\p{N}]+/gu)
      .filter((word) => !words.has(word)),
  ).toEqual([]);
  expect([space.git("show", "HEAD^:HEARTBEAT.md"), space.git("status", "--porcelain")]).toEqual([
    original.trimEnd(),
    "",
  ]);
});

test("quiet hours become active hours, and the calls a day allow for them", async () => {
  const space = folderWith(sample("cadence-headings"));
  expect(await space.json("import")).toMatchObject({
    activeHours: "07:00-23:00",
    callsPerDay: expect.closeTo(36, 0),
    routines: { 0: { prompt: expect.stringMatching(/Mail.*Disk/s) } },
  });
  expect(space.read()).toContain('activeHours: "07:00-23:00"');
});

test.each([
  ["Every 80 Days", "80d", false],
  ["Every cycle (~30 min)", "30m", true],
  ["7d", "7d", false],
  ["Stand-up (9am daily)", "daily at 09:00", false],
  ["Every Sunday at midnight", "sunday at 00:00", false],
  ["Weekly (every Monday)", "monday at 09:00", true],
  ["Mail (run once per day)", "1d", false],
  ["On each heartbeat", "30m", true],
  ["2-4x daily", "12h", true],
  ["Every few hours", "4h", true],
  ["检查（每30分钟）", "30m", false],
  ["Every 15 min (09:00–17:00)", "*/15 9-16 * * *", false],
  ["Every evening at 7:30", "daily at 19:30", false],
])("%j is read as %j", (said, every, loose) => expect(findSchedule(said)).toEqual({ every, loose }));

test("a cadence that cannot be read is reported with its line and the value chosen", async () => {
  const { stdout } = await folderWith("# Jobs\n\n## Tidy up\nSchedule: when the moon is full\nSweep.\n").cli(
    "import",
    "--dry-run",
  );
  expect(stdout).toContain('Line 4: "when the moon is full" is not exact, so "30m" was chosen.');
});

test("a plain checklist is one routine, and so is plain prose", () => {
  const { routines, notes } = convert(
    "# Checks\n\n- Mail\n- Backups (every 2 days)\n- Calendar\n\n## Done\n\n- Old\n",
    "x",
  );
  expect(routines).toMatchObject([{ every: "30m", prompt: "- Mail\n- Calendar" }, { every: "2d" }]);
  expect(notes).toContain("## Done, as imported");
  expect(convert("Look at my mail.\n", "x").routines).toMatchObject([{ prompt: "Look at my mail." }]);
});

test("init in such a folder offers the import, and changes nothing without a yes", async () => {
  const space = folderWith(sample("tasks-block"));
  expect((await space.cli("init")).stdout).toMatch(/new-members +Every 45 minutes.*"heartbeat import"/s);
  expect(space.read()).toBe(sample("tasks-block"));
});

test("a file is imported into a workspace once, and a routine with nothing to report sends nothing and does not fill Done", async () => {
  const model = {
    work: ({ data }) => done(data.item.title === "new-members" ? "HEARTBEAT_OK" : "Two questions are open."),
  };
  const space = await workspace({
    model,
    files: { "../old.md": sample("tasks-block") },
    settings: "tick: { runner: rules }",
  });
  for (let round = 0; round < 2; round++) await space.cli("import", "../old.md");
  await space.pulse();
  expect([space.model.calls().length, await space.items(), await space.notices()]).toMatchObject([
    2,
    [{ title: "stale-threads" }],
    [expect.stringMatching(/^stale-threads \(\w+\)\nTwo questions are open\.$/)],
  ]);
  expect(space.read().match(/Be brief/g)).toHaveLength(1);
});
