import { expect, test } from "vitest";
import { fitsKind, kindPatterns } from "../../src/adapters/predicates/kinds/kind-pattern.ts";
import { fitsMute, parseMute } from "../../src/adapters/predicates/mutes.ts";
import { muteWarnings } from "../../src/app/setup/check-mutes.ts";
import { workspace } from "../support/space.ts";

const five = (line) => [1, 2, 3, 4, 5].map(line);
const syslog = (n, text) => `Feb  ${n} 03:1${n}:07 web${n} ${text}`;

test("lines that share only a date and a host make no rule", () => {
  const texts = ["CRON[1]: session opened", "sshd[2]: Connection closed", "ntpd[3]: synchronised", "kernel: link up"];
  expect(
    kindPatterns(
      [...texts, "systemd[1]: Started cleanup"].map((text, n) => syslog(n + 1, text)),
      5,
    ),
  ).toEqual([]);
});

test.each([
  [
    (n) => `/var is ${80 + n}% full`,
    "/var is 82% full",
    ["/var is 99% full", "/home is 82% full", "/var is 82% read-only"],
  ],
  [(n) => `The cache holds ${n} MB`, "The cache holds 3 MB", ["The cache holds 3 GB", "The cache holds 300 MB"]],
  [
    (n) => syslog(n, `sshd[${n}00]: Connection closed by 10.0.0.${n} port 5${n}22`),
    "Mar 17 22:01:59 db9 sshd[31877]: Connection closed by 192.0.2.8 port 61000",
    [
      syslog(1, "kernel: blk_update_request: I/O error, dev sda, sector 9"),
      syslog(1, "sshd[9]: Connection refused by 10.0.0.1 port 5122"),
    ],
  ],
])("a rule covers one kind and the numbers that were ignored: %#", (line, covered, others) => {
  const [pattern, ...more] = kindPatterns(five(line), 5);
  expect([more, fitsKind(covered, pattern), others.filter((text) => fitsKind(text, pattern))]).toEqual([[], true, []]);
});

test("a stored rule keeps its meaning, and check names one that is too wide", async () => {
  const patterns = [
    "`Feb # #:#:# web# *`",
    "`/var is #% full`",
    "`Weekly newsletter # from *`",
    "kind `/var is {1..5}% full`",
  ];
  const rules = patterns.map((pattern) => `- log.sh: ${pattern} until 2099-01-01`);
  const finding = { predicate: "log.sh", source: "log.sh", evidence: syslog(1, "kernel: anything") };
  expect(fitsMute(parseMute(rules[0]), finding)).toBe(true);
  const space = await workspace({ files: { "predicates/MUTES.md": rules.join("\n") } });
  expect(muteWarnings(await space.open())).toEqual([
    expect.stringMatching(/MUTES.md:1: this rule is too wide: \* is any text/),
    expect.stringMatching(/MUTES.md:2: this rule is too wide: # is any number/),
  ]);
});
