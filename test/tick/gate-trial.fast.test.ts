import { expect, test } from "vitest";
import { formatProposal, parseProposal, scriptsOf } from "../../src/digest/gates/proposal.ts";
import { deservesGate } from "../../src/digest/gates/propose.ts";
import { DAY } from "../../src/system/time/duration.ts";
import { judgeTrial } from "../../src/tick/gates/trial.ts";

test.each([
  [1, 48, 1, 0, { verdict: "take over", every: "1d" }],
  [0.9, 43, 1, 0, { verdict: "go on" }],
  [2.9, 140, 0, 0, { verdict: "go on" }],
  [3, 145, 0, 0, { verdict: "take over", every: "1d" }],
  [8, 8, 1, 0, { verdict: "go on" }],
  [9, 9, 1, 0, { verdict: "take over", every: "10d" }],
  [9, 0, 10, 0, { verdict: "go on" }],
  [0.5, 0, 0, 24, { verdict: "go on" }],
  [3, 20, 2, 123, { verdict: "too eager" }],
  [3, 60, 2, 83, { verdict: "take over", every: "1d" }],
])("after %d days with %d quiet, %d caught and %d needless: %j", (days, quiet, caught, needless, expected) => {
  expect(judgeTrial({ since: 0, lastCheck: days * DAY, quiet, caught, needless })).toEqual(expected);
});

const ROUTINE = { id: "r", title: "Mail", prompt: "" };
const OUTCOMES = { q: "quiet", d: "done", f: "failed" };
const runs = (letters) =>
  [...letters].map((each) => ({ type: "finished", source: "routine/r:1", outcome: OUTCOMES[each] }));
const [RETIRED, APPROVED] = [{ type: "operation", item: "r", op: "retire" }, { status: { name: "done" } }];

test.each([
  ["qqqq", [], [], false],
  ["dqqqqq", [], [], true],
  ["qqfqqq", [], [], true],
  ["qqqqqd", [], [], false],
  ["ddddddqqqqq", [], [], false],
  ["qqqqq", [], [{ status: { name: "review" } }], false],
  ["qqqqq", [], [APPROVED], false],
  ["qqqqq", [RETIRED], [APPROVED], true],
  ["qqqqq", [RETIRED, RETIRED], [APPROVED, APPROVED], false],
])("runs %s with %j and the proposals %j deserve a gate: %s", (letters, events, earlier, expected) => {
  expect(deservesGate(ROUTINE, [...runs(letters), ...events], earlier, 0)).toBe(expected);
});

test("a proposal reads back as its scripts, whatever they and the explanation hold", () => {
  const parts = [{ name: "a", library: undefined, text: "#!/bin/sh\ncat <<E\n## b.sh\n\n```\n\t    x\nE" }];
  const proposal = formatProposal("## c.sh\n\n    #!/bin/sh", parts);
  expect([parseProposal(proposal), parseProposal(proposal.replaceAll("\n", "\r\n"))]).toEqual([parts, parts]);
});

test.each([
  ["## a.sh\n\n    #!/bin/sh\n    true #\r# more", "invisible characters"],
  ["## a.sh\n\n    true", "no shebang"],
  ["## a.sh\n\n    #!/bin/sh\ntrue", "Indent it"],
  ["## ../a.sh\n\n    #!/bin/sh", "names no script"],
  ["## a.sh, from the library's imap", "imap needs server"],
  ["## a.sh, from the library's imapp", 'The library has no "imapp"'],
  ["Nothing", "holds no script"],
])("the proposal %j is refused", (proposal, message) => {
  expect(() => scriptsOf(parseProposal(proposal))).toThrow(message);
});
