import { closeSync, openSync, utimesSync, writeSync } from "node:fs";
import { expect, test } from "vitest";
import { parseHeader } from "../../src/adapters/predicates/header.ts";
import { connectGh, issue } from "../support/github.ts";
import { sendJson } from "../support/serve.ts";
import { start, workspace } from "../support/space.ts";
import { DEBIAN, lacksDebian } from "../support/tools.ts";

const evidence = async (space) =>
  (await space.journal("finding")).map((finding) => finding.evidence.split("\t").slice(1));
const stateOf = (beat, name) => beat.predicates.find((predicate) => predicate.name === name);

test("each file in the inbox is one finding with its text, and a changed file is a new one", async () => {
  const space = await workspace({ bundled: true });
  space.write("inbox/a b.txt", "Grüße\nzweite\tZeile");
  space.write("inbox/sub/-n\n$(x).txt", "odd name");
  space.write("inbox/video.mp4.part", "not yet");
  await space.pulse({ times: 2 });
  space.write("inbox/a b.txt", "Changed");
  await space.pulse();
  expect(await evidence(space)).toEqual([
    ["inbox/a b.txt", "(20 bytes) Grüße zweite Zeile"],
    ["inbox/sub/-n?$(x).txt", "(8 bytes) odd name"],
    ["inbox/a b.txt", "(7 bytes) Changed"],
  ]);
});

test("a file that keeps growing waits", async () => {
  const space = await workspace({ bundled: true });
  const writer = start("/bin/sh", ["-c", "while :; do echo more >> inbox/log.txt; sleep 0.05; done"], {
    cwd: space.dir,
  });
  await expect.poll(() => space.exists("inbox/log.txt")).toBe(true);
  const during = await space.pulse().finally(() => writer.child.kill());
  await writer;
  expect([during.findings, (await space.pulse()).findings]).toEqual([0, 1]);
});

test.skipIf(process.platform !== "linux")("a file that is still open for writing waits", async () => {
  const space = await workspace({ bundled: true });
  const file = openSync(space.path("inbox/upload.txt"), "w");
  writeSync(file, "half");
  expect((await space.pulse()).findings).toBe(0);
  closeSync(file);
  expect((await space.pulse()).findings).toBe(1);
});

test.skipIf(lacksDebian)(
  "github-queue.sh is quiet until configured, reads every page, and is broken when gh fails",
  async () => {
    const space = await workspace({ bundled: true });
    const asked = [];
    let status = 200;
    await connectGh(space, ({ url }, response) => {
      asked.push(decodeURIComponent(url));
      if (status !== 200) return sendJson(response, status, { message: "Bad credentials" });
      if (url.includes("page=2")) return sendJson(response, 200, [issue(3), issue(4, { pull_request: {} })]);
      const link = '<https://api.github.com/repos/acme/site/issues?page=2>; rel="next"';
      sendJson(response, 200, [issue(1, { body: "Line one\r\n\tline two" })], { link });
    });
    expect([stateOf(await space.pulse(), "github-queue.sh").state, asked]).toEqual(["quiet", []]);

    space.env.HEARTBEAT_GITHUB_REPO = "acme/site";
    await space.pulse();
    expect(asked[0]).toMatch(/^\/repos\/acme\/site\/issues\?.*labels=type:queue,status:queued/);
    expect((await evidence(space)).map((fields) => [fields[0], fields.at(-1)])).toEqual([
      ["#1 Issue 1", "Line one line two"],
      ["#3 Issue 3", "type:queue,status:queued"],
    ]);
    status = 401;
    expect(stateOf(await space.pulse(), "github-queue.sh")).toMatchObject({
      state: "broken",
      cause: expect.stringContaining("Bad credentials"),
    });
  },
);

test.skipIf(lacksDebian)("Debian's monitoring plugins work through a two-line wrapper", async () => {
  const wrap = (command) => `#!/bin/sh\nexec ${DEBIAN}/usr/lib/nagios/plugins/${command} # heartbeat: work=1,2\n`;
  const space = await workspace({
    files: { fresh: "x", stale: "x", ancient: "x" },
    predicates: {
      "age-critical": wrap("check_file_age -w 600 -c 7200 -f ancient"),
      "age-ok": wrap("check_file_age -w 600 -c 7200 -f fresh"),
      "age-warning": wrap("check_file_age -w 600 -c 7200 -f stale"),
      "disk-critical": wrap("check_disk -w 100% -c 100% -p ."),
      "disk-misused": wrap("check_disk --no-such-flag"),
      "disk-ok": wrap("check_disk -w 0% -c 0% -p ."),
    },
  });
  const secondsAgo = (seconds) => Array(2).fill(Date.now() / 1000 - seconds);
  utimesSync(space.path("stale"), ...secondsAgo(3600));
  utimesSync(space.path("ancient"), ...secondsAgo(86_400));
  expect((await space.pulse()).predicates.map(({ state }) => state)).toEqual([
    "work",
    "quiet",
    "work",
    "work",
    "broken",
    "quiet",
  ]);
  expect((await space.items()).map(({ title }) => /FILE_AGE \w+|DISK \w+/.exec(title)[0])).toEqual([
    "FILE_AGE CRITICAL",
    "FILE_AGE WARNING",
    "DISK CRITICAL",
  ]);
});

test("a Nagios plugin gets longer than its own 10 seconds, unless its header says otherwise", () => {
  const timeouts = ["work=1,2", "work=1,2 timeout=5s", "work=1"].map(
    (pairs) => parseHeader(`# heartbeat: ${pairs}`, "p").timeout,
  );
  expect(timeouts).toEqual([30_000, 5000, 10_000]);
});
