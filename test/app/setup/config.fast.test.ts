// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name their variables so
import { expect, test } from "vitest";
import { getSetting, setSettings } from "../../../src/app/setup/config.ts";
import { readValue, setSetting } from "../../../src/queue/store/set-setting.ts";
import { hostsZoneName, readZone } from "../../../src/system/time/zone-name.ts";
import { workspace } from "../../support/space.ts";

const BLOCK = "notify: # who\n  - type: file # first\n    path: a\n# end\n";

test.each([
  ["budget: { day: 5 } # dollars\n", "budget.day", "2", "budget: { day: 2 } # dollars\n"],
  ["budget: {day: 5}\n", "budget.month", "9", "budget: {day: 5, month: 9}\n"],
  ["budget: 5 # a day\n", "budget.month", "9", "budget: { day: 5, month: 9 } # a day\n"],
  ["budget: {}\n", "budget.day", "9", "budget: { day: 9 }\n"],
  ["budget:\n\tday: 5 # c\n\n# x\n", "budget.hour", "1", "budget:\n\tday: 5 # c\n\thour: 1\n\n# x\n"],
  ["budget:\n", "budget.day", "1", "budget: { day: 1 }\n"],
  ["ping: # none\n", "ping", "${PING}", "ping: ${PING} # none\n"],
  ["budget: { day: 5\nenv: A\n", "budget", "3", "budget: 3\nenv: A\n"],
  ["timeout: 1m\ntimeout: 2m\n", "timeout", "3m", "timeout: 3m\n"],
  ["# timezone: UTC\n", "schedule", "*/5 * * * *", '# timezone: UTC\nschedule: "*/5 * * * *"\n'],
  ["", "runner.run", "a, b # c\n---", 'runner: { run: "a, b # c\\n---" }\n'],
  ["notify: { token: ${T}, chat: 1 }\n", "notify.chat", "007", "notify: { token: ${T}, chat: 007 }\n"],
  ["notify: { path: a }\n", "notify.1", "{path: b}", "notify: [ { path: a }, { path: b } ]\n"],
  [BLOCK, "notify.0.path", "b", BLOCK.replace("path: a", "path: b")],
  [BLOCK, "notify.0.name", "n", BLOCK.replace("# end", "    name: n\n# end")],
  [BLOCK, "notify.1", "{ path: b }", BLOCK.replace("# end", "  - { path: b }\n# end")],
  [BLOCK, "notify", "[]", "notify: []\n# who\n# first\n# end\n"],
  ["runner:\n  run: |\n    a # b\n  cost: 1\n", "runner.run", "c", "runner:\n  run: c\n  cost: 1\n"],
  ["a:\n  b: # c\n    d: 1\n  e: 2\n", "a.b", "x", "a:\n  b: # c\n    x\n  e: 2\n"],
  ["a: 1 # why\nb: 2\n", "a", undefined, "# why\nb: 2\n"],
  ["a: { b: 1, c: 2 }\n", "a.b", undefined, "a: { c: 2 }\n"],
  ["a:\n  b: 1\n", "a.c.d", undefined, "a:\n  b: 1\n"],
  ["a:\n  b: 1 # c\n  d: 2\n", "a.b", undefined, "a:\n# c\n  d: 2\n"],
  ["a:\n  - b: 1\n    c: 2\n  - d\n", "a.0", undefined, "a:\n  - d\n"],
  ["a:\n  - b: 1\n    c: 2\n  - d\n", "a.0.b", undefined, "a:\n  - { c: 2 }\n  - d\n"],
  ["a: 1\n", "a.c", undefined, "a: 1\n"],
])("in %j, setting %s to %j changes nothing else", (before, key, typed, after) => {
  for (const eol of ["\n", "\r\n"]) {
    const file = (settings) => `---\n${settings}---\n## Queue\nbudget: 1`.replaceAll("\n", eol);
    expect(setSetting(file(before), key.split("."), typed && readValue(typed))).toBe(file(after));
  }
});

test("a setting is checked before it is written, and broken settings can be mended", async () => {
  const space = await workspace({ settings: "concurrency: many\ntimeout: soon" });
  const [open, before] = [await space.open(), space.read()];
  await expect(setSettings(open, { concurrency: 3 })).rejects.toThrow(/timeout.*same command/);
  await expect(setSettings(open, { concurrency: 3, timeout: "1m", "budget.dya": 1 })).rejects.toThrow(/"day"/);
  await expect(setSettings(open, { concurrency: 3, timeout: "1m", ping: "${P}" })).rejects.toThrow(/Add P=/);
  expect(space.read()).toBe(before);

  expect(await setSettings(open, { concurrency: 3, timeout: undefined })).toBe(true);
  expect(await setSettings(open, { concurrency: 3 })).toBe(false);
  expect(space.git("show", "HEAD:HEARTBEAT.md")).toContain("concurrency: 3\n---");
  expect(["concurrency", "timeout", "budget.day"].map((key) => getSetting(open, key))).toEqual(["3", "30 min", 5]);
});

test("a zone in any case gets the spelling that systemd needs", () => {
  expect(["europe/zurich", "utc", "Asia/Kolkata", "mars/base"].map(readZone)).toEqual([
    "Europe/Zurich",
    "UTC",
    "Asia/Kolkata",
    undefined,
  ]);
  expect(hostsZoneName("america/new_york")).toBe("America/New_York");
  expect(hostsZoneName("asia/kolkata")).toMatch(/^Asia\/(Kolkata|Calcutta)$/);
});
