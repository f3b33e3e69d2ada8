import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { nameProcess } from "../../src/system/processes/processes.ts";
import { workspace } from "../support/space.ts";

async function outcome(body, change = () => {}) {
  const space = await workspace({ predicates: { "p.sh": body } });
  change(space);
  const [{ state, cause }] = (await space.pulse()).predicates;
  return { state, cause, evidence: (await space.journal("finding")).map(({ evidence }) => evidence), space };
}

test.each([
  ["echo fine", "quiet", []],
  ["echo found; echo a warning >&2; exit 1", "work", ["found"]],
  ["exit 1", "work", [""]],
  [`echo new mail; echo '{"wakeAgent": true}'`, "work", ["new mail"]],
  [`echo '{"wakeAgent": true, "data": 7}'`, "work", ['{"wakeAgent": true, "data": 7}']],
  [`echo '{"wakeAgent": false}'`, "quiet", []],
  ["# heartbeat: work=1,2\necho CRITICAL; exit 2", "work", ["CRITICAL"]],
  ["# heartbeat: quiet=1 work=0\necho abc | grep b", "work", ["abc"]],
  ["# heartbeat: quiet=1 work=0\necho abc | grep z", "quiet", []],
  ["# heartbeat: findings=lines\nprintf 'a\\tone\\r\\n\\nb\\n'; exit 1", "work", ["a\tone", "b"]],
  ["# heartbeat: this is only a remark\ncat; exit 0", "quiet", []],
])("%j is %s", async (body, state, evidence) => expect(await outcome(body)).toMatchObject({ state, evidence }));

test.each([
  ["echo oops >&2; exit 1", /wrote only errors. It said: oops/],
  ["exit 3", /exited with 3/],
  ["kill -TERM $$", /ended by SIGTERM/],
  ["# heartbeat: timeout=200ms\nsleep 60", /timed out after 200 ms/],
  ["yes", /more than the limit of 4 MB/],
  ["#!/no/such/shell\n", /interpreter in its shebang/],
  ["#!/bin/sh\r\nexit 0\r\n", /CRLF/],
  [
    "# heartbeat: rout=queue\nexit 1",
    /predicates\/p.sh:2: "rout" is not a header key. The nearest known one is "route"/,
  ],
  ["# heartbeat: timeout=30\nexit 1", /predicates\/p.sh:2: timeout "30" has no unit/],
  ["# heartbeat: every=sometimes\nexit 1", /"sometimes" is not a schedule/],
])("%j is broken, and says why", async (body, cause) => {
  expect(await outcome(body)).toMatchObject({ state: "broken", cause: expect.stringMatching(cause), evidence: [] });
});

test("a script without its run bit or its shebang is reported", async () => {
  expect((await outcome("exit 0", (space) => chmodSync(space.path("predicates/p.sh"), 0o644))).cause).toContain(
    "chmod +x predicates/p.sh",
  );
  expect((await outcome("", (space) => space.write("predicates/p.sh", "exit 0\n"))).cause).toContain("has no shebang");
});

test("dotfiles, backups, Markdown and folders are skipped", async () => {
  const names = [".hidden", "a.sh~", "a.sh.bak", "#a.sh#", "README.md", "lib/part.sh"];
  const space = await workspace({ predicates: Object.fromEntries(names.map((name) => [name, "exit 1"])) });
  expect((await space.pulse()).predicates).toEqual([]);
});

test("a predicate runs in the workspace, with a folder of its own and the time of the last pulse", async () => {
  const body = 'echo "$PWD|$HEARTBEAT_DIR|$HEARTBEAT_LAST_PULSE|$OWN|$FROM_FILE" >> "$HEARTBEAT_STATE/seen"';
  const space = await workspace({
    predicates: { "p.sh": body },
    env: { OWN: "mine" },
    files: { ".env": "FROM_FILE=too" },
    at: "2027-01-04T09:00Z",
  });
  await space.pulse({ times: 2 });
  expect(space.lines(".heartbeat/predicates/p.sh/seen")).toEqual(
    ["", "2027-01-04T09:00:00Z"].map((time) => `${space.dir}|${space.dir}|${time}|mine|too`),
  );
});

test("predicates run side by side", async () => {
  const meet = (own, other) => `touch ${own}; until [ -e ${other} ]; do sleep 0.05; done`;
  const space = await workspace({ predicates: { "a.sh": meet("a", "b"), "b.sh": meet("b", "a") } });
  expect((await space.pulse()).predicates.map(({ state }) => state)).toEqual(["quiet", "quiet"]);
});

test("a grandchild that holds the pipe neither stalls the pulse nor outlives it", async () => {
  const { state, space } = await outcome("sleep 600 & echo $! > pid");
  expect(state).toBe("quiet");
  await expect.poll(() => nameProcess(Number(space.read("pid")))).toBeUndefined();
});

test.each([
  ["15m", 4],
  ['"0 * * * *"', 1],
])("every=%s runs it %i times in the first hour", async (every, times) => {
  const space = await workspace({
    predicates: { "p.sh": `# heartbeat: every=${every}\necho >> runs` },
    at: "2027-01-04T09:00Z",
  });
  await space.pulse({ times: 12 });
  expect(space.read("runs")).toHaveLength(times);
});

test("a breakage in the middle of an episode does not make old findings new", async () => {
  const { space } = await outcome("# heartbeat: findings=lines route=notify\n[ -e down ] && exit 9; echo key; exit 1");
  space.write("down", "");
  await space.pulse();
  space.git("clean", "--force", "down");
  await space.pulse();
  expect(await space.journal("finding")).toHaveLength(1);
});

test("findings over the limit of one pulse wait for the next, and the owner is told", async () => {
  const { evidence, space } = await outcome("# heartbeat: findings=lines route=queue\nseq 250; exit 1");
  expect(evidence).toHaveLength(200);
  expect(await space.notices()).toEqual([expect.stringContaining("50 findings for later pulses")]);
  await space.pulse();
  expect(await space.items()).toHaveLength(250);
});

test("route=queue and route=notify ask no model, and the header's defaults reach the ticket", async () => {
  const space = await workspace({
    model: {},
    predicates: {
      "job.sh": `# heartbeat: route=queue priority=p1 run="cat > \\"seen here\\""\nprintf '%s\\n' '$(touch injected)' '- run: no'; exit 1`,
      "tell.sh": "# heartbeat: route=notify\necho the door is open; exit 1",
    },
  });
  await space.pulse();
  expect(await space.items()).toMatchObject([{ status: "done", priority: "p1", source: "job.sh" }]);
  expect(space.read("seen here")).toBe("$(touch injected)\n- run: no\n");
  expect(await space.notices()).toEqual(["tell.sh: the door is open"]);
  expect([space.model.requests.length, space.exists("injected")]).toEqual([0, false]);
});

test.each([
  ["rm mess", "done"],
  ["true", "waiting"],
])("with verify=true, a ticket that runs %j ends as %s", async (run, status) => {
  const { space } = await outcome(
    `# heartbeat: verify=true run="${run}"\n[ -e mess ] || exit 0; echo a mess; exit 1`,
    (each) => each.write("mess", ""),
  );
  expect(await space.items()).toMatchObject([{ status }]);
});

test("check tries each predicate and changes nothing", async () => {
  const space = await workspace({
    predicates: { "once.sh": 'cd "$HEARTBEAT_STATE"; [ -e told ] && exit 0; touch told; echo news; exit 1' },
  });
  expect(await space.json("check")).toMatchObject({ ok: true, predicates: [{ name: "once.sh", state: "work" }] });
  expect(await space.journal("finding")).toEqual([]);
  expect((await space.pulse()).findings).toBe(1);
});
