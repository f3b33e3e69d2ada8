import { chmodSync, lstatSync, readFileSync, renameSync, statSync, symlinkSync } from "node:fs";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { readSnapshot } from "../../src/queue/store/snapshot.ts";
import { queueFile, workspace } from "../support/space.ts";

const TEXT =
  "---\ntimezone: Asia/Tokyo\nbudget:\n  day: 2\n---\n## Queue\n\n- [ ] Grüße 日本語 😀\n  - priority: p1\n  - run: echo größer\n- [x] مرحبا\n";
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["CRLF", TEXT.replaceAll("\n", "\r\n"), (bytes) => !/[^\r]\n/.test(bytes)],
  ["CR", TEXT.replaceAll("\n", "\r"), (bytes) => !bytes.includes("\n")],
  ["a byte-order mark", `\ufeff${TEXT}`, (bytes) => bytes.toString().startsWith("\ufeff---")],
  ["UTF-16", utf16(`\ufeff${TEXT}`), (bytes) => /^\ufeff---.*Done.*größer/s.test(bytes.toString("utf16le"))],
  [
    "big-endian UTF-16 with no mark",
    utf16(TEXT).swap16(),
    (bytes) => /^---.*Done.*größer/s.test(bytes.swap16().toString("utf16le")),
  ],
  ["tabs", TEXT.replaceAll("\n  ", "\n\t"), (bytes) => bytes.includes("\t- status: done")],
  ["non-breaking spaces", TEXT.replaceAll(" ", "\u00a0"), (bytes) => bytes.includes("-\u00a0[x]\u00a0مرحبا")],
  ["no final newline", TEXT.trimEnd(), (bytes) => bytes.at(-1) !== 10],
])("a file saved with %s gives the same items, and is written back in that form", async (_, file, keptItsForm) => {
  const space = await workspace({ file });
  await space.tick();
  expect(await space.items()).toMatchObject([
    { title: "مرحبا" },
    { title: "Grüße 日本語 😀", priority: "p1", status: "done", result: "größer" },
  ]);
  expect(readSnapshot(await space.open()).settings).toMatchObject({ timezone: "Asia/Tokyo", budget: { day: 2 } });
  expect(keptItsForm(readFileSync(space.path("HEARTBEAT.md")))).toBe(true);
});

test.each([
  ["windows-1252", "", "Grüße für 5 €"],
  ["shift_jis", "encoding: shift_jis\n", "請求書を表示"],
])("a file in %s stays in it, and loses nothing that the code page lacks", async (encoding, setting, title) => {
  const space = await workspace({
    file: iconv.encode(`---\nversion: 1\n${setting}---\n## Queue\n\n- ${title}\n  - run: true\n`, encoding),
  });
  expect(await space.cli("add", "Привет 😀", "--run", "echo 한국어 😀")).toMatchObject({ code: 0 });
  await space.tick();
  expect(await space.item("Привет 😀")).toMatchObject({ run: "echo 한국어 😀", result: "한국어 😀" });
  expect(readFileSync(space.path("HEARTBEAT.md")).includes(iconv.encode(`- [x] ${title}\n`, encoding))).toBe(true);
});

test("list and check point out a line with no bullet, and a near miss is not sent to an agent", async () => {
  const space = await workspace({ queue: "Call the bank\n\n- Back up\n  - rn: touch done", model: {} });
  for (const command of ["list", "check"]) {
    const { stdout, stderr } = await space.cli(command);
    expect(stdout + stderr).toMatch(/HEARTBEAT.md:\d+: this line has no bullet/);
    expect(stdout + stderr).toContain('Did you mean "- run: …"?');
  }
  await space.tick();
  expect(space.model.requests).toEqual([]);
});

const withSettings = (settings) => queueFile({ settings, queue: "- Think" });

test.each([
  [
    "a legacy encoding",
    iconv.encode("## Queue\n- 請求書を送る\n", "shift_jis"),
    /HEARTBEAT.md:2: .*legacy encoding.*"encoding: shift_jis"/,
  ],
  ["more than 8 MB", `## Queue\n${"x".repeat(2 ** 23)}`, /limited to 8 MB/],
  ["no Queue", "# Checks\n- [ ] Mail\n", /no Queue section.*heartbeat import/],
  ["front matter that is code", '---js\nrequire("fs").writeFileSync("ran", "")\n---\n## Queue\n', /never run as code/],
  ["front matter that is never closed", "---\nrunner: claude\n## Queue\n", /never closed/],
  ["broken YAML", withSettings("budget: { day: 5"), /HEARTBEAT.md:\d: /],
  [
    "a budget in words",
    withSettings("runner: claude\nbudget:\n  day: plenty"),
    /HEARTBEAT.md:5: budget.day "plenty" is not an amount in dollars/,
  ],
  ["an unknown zone", withSettings("timezone: Mars/Olympus"), /HEARTBEAT.md:3: timezone/],
  ["an unknown runner", withSettings("runner: gpt"), /"gpt" is not one of rules, claude/],
  ["a variable that is not set", withSettings("budget: { day: $" + "{DAILY} }"), /needs DAILY, which is not set/],
  ["a newer format", "---\nversion: 3\n---\n## Queue\n", /upgrade/],
])("a file with %s is refused with its place and remedy, and nothing is spent or changed", async (_, file, message) => {
  const space = await workspace({ file, model: {}, predicates: { "p.sh": "exit 1" } });
  expect(await space.cli("tick")).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect((await space.pulse()).problem).toMatch(message);
  expect(await space.status()).toMatchObject({ healthy: false, spooled: 1 });
  expect([space.model.requests, space.git("status", "--porcelain")]).toEqual([[], ""]);
});

test("settings are read as typed, variables are filled in, and an unknown key gets the nearest known one", async () => {
  const settings = "digest: { at: 10:00 }\nbudget: { day: $" + "{DAILY}, huor: 1 }\nconcurency: 4";
  const space = await workspace({ settings, files: { ".env": "DAILY=2.50" } });
  const snapshot = readSnapshot(await space.open());
  expect(snapshot.settings).toMatchObject({
    digest: { at: { hour: 10, minute: 0 } },
    budget: { day: 2.5 },
    concurrency: 2,
  });
  expect(snapshot.warnings).toEqual([
    'HEARTBEAT.md:4: "budget.huor" is not a setting. The nearest known one is "hour".',
    'HEARTBEAT.md:5: "concurency" is not a setting. The nearest known one is "concurrency".',
  ]);
});

test("a broken item is reported with its line and skipped, and the others run", async () => {
  const space = await workspace({
    queue: "- Bad\n  - priority: urgent\n  - run: touch bad\n- Good\n  - run: touch good",
  });
  const { stderr } = await space.cli("tick");
  expect(stderr).toBe(
    'HEARTBEAT.md:9: priority "urgent" is not one of p0, p1, p2, p3. The item is skipped until this is fixed.\n',
  );
  expect([space.exists("bad"), space.exists("good")]).toEqual([false, true]);
});

test("a HEARTBEAT.md that is a link stays one, and keeps its mode", async () => {
  const space = await workspace();
  renameSync(space.path("HEARTBEAT.md"), space.path("real.md"));
  chmodSync(space.path("real.md"), 0o600);
  symlinkSync("real.md", space.path("HEARTBEAT.md"));
  await space.add("One");
  expect([
    lstatSync(space.path("HEARTBEAT.md")).isSymbolicLink(),
    statSync(space.path("real.md")).mode & 0o777,
  ]).toEqual([true, 0o600]);
  expect(space.git("show", "HEAD:real.md")).toContain("One");
});

test("a prompt over the limit is refused before any call", async () => {
  const files = { "prompts/agents/general.md": "word ".repeat(90_000) };
  const space = await workspace({ queue: "- Think", settings: "tick: { runner: rules }", files, model: {} });
  await space.tick();
  expect([(await space.item("Think")).result, space.model.requests]).toEqual([
    expect.stringContaining("limit of 400 KB"),
    [],
  ]);
});
