import { expect, test } from "vitest";
import { fits } from "../../src/adapters/predicates/mutes.ts";
import { proposalsFrom } from "../../src/digest/propose-mutes.ts";
import { DEFAULT_SCRIPTS, done, ignoreAll } from "../support/model.ts";
import { DAY, workspace } from "../support/space.ts";

const NAMES = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo"];

async function noisy(at) {
  const space = await workspace({
    at,
    predicates: { "mail.sh": "# heartbeat: findings=lines\ncat ../mail; exit 1" },
    model: { triage: ignoreAll, tick: () => ({ operations: [] }) },
  });
  let key = 0;
  const arrive = (...texts) => space.write("../mail", texts.map((text) => `k${key++}\t${text}\n`).join(""));
  arrive(...NAMES.map((name, n) => `Weekly newsletter ${n} from ${name} has arrived`));
  return { space, arrive };
}

test("a mute is proposed, applied for free once approved, counted in the digest, and expires", async () => {
  const { space, arrive } = await noisy("2027-01-04T07:50Z");
  await space.pulse({ times: 4 });
  const [proposal] = await space.items();
  expect(proposal).toMatchObject({ status: "review", result: expect.stringContaining("It fits 6 past findings") });
  expect(space.read(".heartbeat/digests/2027-01-04.txt")).toContain(`→ heartbeat approve ${proposal.id}`);
  await space.cli("approve", proposal.id);
  expect(space.git("show", "HEAD:predicates/MUTES.md")).toMatch(
    /\n\n- mail.sh: kind `Weekly newsletter \{0\.\.5\} from <name> has arrived` until 2027-02-03$/,
  );

  arrive("Weekly newsletter 4 from Gus has arrived");
  expect(await space.pulse()).toMatchObject({ reasons: [], findings: 0 });
  arrive("An invoice has arrived");
  await space.pulse();
  expect(space.model.calls().map(({ data }) => data.findings.length)).toEqual([6, 1]);
  space.advance(DAY);
  await space.pulse();
  expect(space.read(".heartbeat/digests/2027-01-05.txt")).toContain("(1 ignored, 1 muted)");

  space.advance(30 * DAY);
  arrive("Weekly newsletter 3 from Ida has arrived");
  await space.pulse();
  expect(space.model.calls("triage")).toHaveLength(3);
});

test("a proposal that is cancelled is not made again, and one that is retried goes to no agent", async () => {
  const { space } = await noisy("2027-01-04T07:50Z");
  await space.pulse({ times: 3 });
  const [{ id }] = await space.items();
  await space.cli("retry", id);
  await space.pulse();
  await space.cli("cancel", id);
  space.advance(DAY);
  await space.pulse();
  expect([(await space.journal("queued")).length, space.model.calls().length]).toEqual([1, 1]);
});

test.each([["escalate"], ["handle"], [undefined]])(
  "no rule is proposed that fits a finding whose verdict was %s, however long ago",
  (verdict) => {
    const finding = (percent, kind, at = 100 * DAY) => ({
      at,
      predicate: "disk.sh",
      source: "disk.sh",
      evidence: `/var is ${percent}% full`,
      verdict: kind && { verdict: kind, by: "haiku" },
    });
    const ignored = [81, 82, 83, 84, 85].map((percent) => finding(percent, "ignore"));
    expect(proposalsFrom(ignored, [], 100 * DAY)).toMatchObject([{ pattern: "/var is {81..85}% full", matches: 5 }]);
    expect(proposalsFrom([finding(83, verdict, 0), ...ignored], [], 100 * DAY)).toEqual([]);
  },
);

test.each([
  ["a b c", "a * c", true],
  ["a b c d", "a * c", false],
  ["aba", "ab*ba", false],
  ["a.c", "a.c", true],
  ["abc", "a.c", false],
])("%j against the pattern %j is %s", (form, pattern, result) => expect(fits(form, pattern)).toBe(result));

test("replay shows what today's rules and today's prompt would change, at what cost, and applies nothing", async () => {
  const { space, arrive } = await noisy();
  await space.pulse();
  arrive("An invoice has arrived");
  await space.pulse();
  space.write("predicates/MUTES.md", "- mail.sh: `Weekly newsletter *` until 2099-01-01\n");
  const before = [space.read(), space.commits(), await space.journal("verdict")];

  const free = await space.json("replay");
  expect(free).toMatchObject({
    findings: 7,
    notAsked: 1,
    cost: 0,
    changes: Array(6).fill({ was: "ignore", now: "muted" }),
  });
  expect(free.saved).toBeCloseTo((free.paid * 6) / 7, 9);
  space.model.scripts.triage = DEFAULT_SCRIPTS.triage;
  const asked = await space.json("replay", "--model");
  expect([asked.changes.at(-1), asked.cost > 0, space.model.calls().length]).toMatchObject([
    { was: "ignore", now: "escalate" },
    true,
    3,
  ]);
  expect([space.read(), space.commits(), await space.journal("verdict")]).toEqual(before);
});

test("the digest names a routine that keeps finding nothing", async () => {
  const space = await workspace({
    at: "2027-01-04T07:00Z",
    settings: "tick: { runner: rules }",
    routines: "- Look at mail\n  - id: r1\n  - every: 10m",
    model: { work: () => done("HEARTBEAT_OK") },
  });
  await space.pulse({ times: 13 });
  expect(space.read(".heartbeat/digests/2027-01-04.txt")).toMatch(
    /keep finding nothing\n• Look at mail: 6 runs, \$0.\d+\n {2}→ heartbeat predicate new --routine r1/,
  );
});
