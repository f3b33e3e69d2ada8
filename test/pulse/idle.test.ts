import { expect, test } from "vitest";
import { ignoreAll } from "../support/model.ts";
import { MINUTE, workspace } from "../support/space.ts";

const AT = "2027-01-04T09:00Z";

const RESTING = `<!-- - [ ] parked -->
- [ ] Blocked
  - id: b1
  - status: blocked
- [ ] Not yet
  - at: 2099-01-01
- [ ] Behind another
  - after: b1
- [ ] Parked
  - status: waiting
- [ ]`;

test.each([
  ["an empty queue", {}],
  ["notes, comments, and blocked or waiting items", { notes: "Always check the mail first.", queue: RESTING }],
])("pulses of the built command over %s make no call, no commit and no output", async (_, content) => {
  const space = await workspace({ bundled: true, model: {}, ...content });
  space.edit((text) => text.replace("## Queue", "A note that is not committed.\n\n## Queue"));
  const [commits, text] = [space.commits(), space.read()];
  for (let beat = 0; beat < 12; beat++)
    expect(await space.cli("pulse", "--wait")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect([space.model.requests.length, space.commits(), space.read()]).toEqual([0, commits, text]);
  expect(await space.journal("pulse")).toHaveLength(12);
});

test("a whole idle day, the hour of the digest included, makes no call and no commit", async () => {
  const space = await workspace({ bundled: true, model: {}, queue: RESTING, at: AT });
  const commits = space.commits();
  await space.pulse({ times: 289 });
  expect([space.model.requests.length, space.commits()]).toEqual([0, commits]);
});

test("heartbeat's own writes wake nothing", async () => {
  const space = await workspace({ queue: "- A command\n  - run: echo hi\n- An agent's item, with no runner" });
  await space.pulse();
  expect((await space.items()).map(({ status }) => status)).toEqual(["waiting", "done"]);
  expect((await space.pulse()).reasons).toEqual([]);
});

test("a predicate that fires for a day with the same output is judged once, and again the next day", async () => {
  const space = await workspace({
    model: { triage: ignoreAll },
    predicates: { "disk.sh": "echo 91% full; exit 1" },
    at: AT,
  });
  await space.pulse({ times: 288 });
  expect(space.model.calls("triage")).toHaveLength(1);
  space.advance(5 * MINUTE);
  await space.pulse();
  expect(space.model.calls("triage")).toHaveLength(2);
});

test("with a timestamp in its output it is judged nine times in a day", async () => {
  const predicates = { "disk.sh": 'echo "91% full since $HEARTBEAT_LAST_PULSE"; exit 1' };
  const space = await workspace({ model: { triage: ignoreAll }, predicates, at: AT });
  await space.pulse({ times: 288 });
  const minutes = (await space.journal("verdict")).map(({ at }) => (at - Date.parse(AT)) / MINUTE);
  expect(minutes).toEqual([0, 5, 15, 35, 75, 155, 315, 635, 1275]);
  expect(space.model.calls("triage")).toHaveLength(9);
});

test("while its item is open a predicate costs nothing, and after a quiet spell it is new again", async () => {
  const space = await workspace({
    predicates: { "disk.sh": '[ -e full ] || exit 0; echo "full since $HEARTBEAT_LAST_PULSE"; exit 1' },
    at: AT,
  });
  space.write("full", "");
  await space.pulse({ times: 30 });
  expect(await space.journal("finding")).toHaveLength(1);
  space.edit((text) => text.replace("- [ ] disk", "- [x] disk"));
  space.git("clean", "--force", "full");
  await space.pulse();
  space.write("full", "");
  await space.pulse();
  expect((await space.items()).map(({ status }) => status)).toEqual(["done", "waiting"]);
});

test("fifty new findings in one pulse are one triage call, and only a further key is judged after that", async () => {
  const space = await workspace({
    model: { triage: ignoreAll },
    predicates: { "keys.sh": "# heartbeat: findings=lines\ncat keys; exit 1" },
    at: AT,
  });
  const keys = (amount, detail) =>
    space.write("keys", Array.from({ length: amount }, (_, n) => `key${n}\t${detail}\n`).join(""));
  keys(50, "first");
  await space.pulse({ times: 3 });
  keys(51, "first");
  await space.pulse({ times: 3 });
  expect(space.model.calls("triage").map(({ data }) => data.findings.length)).toEqual([50, 1]);
});

test("a broken predicate is no call, is told of once, and is named by status", async () => {
  const space = await workspace({ model: {}, predicates: { "mail.sh": "echo cannot connect >&2; exit 1" } });
  expect((await space.cli("pulse")).stderr).toMatch(/mail.sh is broken.*cannot connect/);
  expect(await space.cli("pulse", "--wait")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(await space.cli("status")).toMatchObject({ code: 1, stdout: expect.stringMatching(/mail.sh is broken/) });
  expect(await space.json("status")).toMatchObject({
    healthy: false,
    predicates: [{ name: "mail.sh", state: "broken" }],
  });
  expect(space.model.requests).toEqual([]);
  space.script("predicates/mail.sh", "exit 0");
  await space.pulse();
  expect((await space.cli("status")).code).toBe(0);
});

test("status fails when the pulse is overdue", async () => {
  const space = await workspace({ at: AT });
  await space.pulse();
  space.advance(10 * MINUTE);
  expect((await space.status()).healthy).toBe(true);
  space.advance(2 * MINUTE);
  expect((await space.status()).problems).toEqual([expect.stringContaining("overdue")]);
});
