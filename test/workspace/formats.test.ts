import { cpSync, renameSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { resume } from "../../src/app/actions/brakes.ts";
import { wake } from "../../src/app/chain/chain.ts";
import { whyOf } from "../../src/app/reports/why.ts";
import { addPredicate } from "../../src/app/setup/predicates.ts";
import { approveItem } from "../../src/index.ts";
import { workspace } from "../support/space.ts";

test("a workspace stored in format 1 opens whole, and its work goes on", async () => {
  const space = await workspace({ at: "2027-01-07T09:10Z", model: {} });
  cpSync(new URL("../fixtures/format-1", import.meta.url), space.dir, { recursive: true });
  cpSync(space.path("state"), space.path(".heartbeat"), { recursive: true });
  renameSync(space.path("state"), space.path("../state"));
  space.write("mended", "");

  const opened = await space.open();
  expect((await space.status()).spend.at(-1)).toMatchObject({ spent: 0.001, calls: 1 });
  expect(await whyOf(opened, "old1")).toMatchObject({
    item: { status: "done", fullResult: "1\n2\n3\n4\n5\n6\n7\n8\n9" },
    entries: { 0: { type: "operation" } },
  });
  await approveItem(opened, (await space.item("Planned")).id);
  await space.pulse();
  expect((await space.items()).map(({ title, status, attempts }) => `${title}: ${status} ${attempts}`).sort()).toEqual([
    "Backing off: done 2",
    "Planned: done 1",
    "keys: Still in the spool: done 1",
  ]);
  expect(space.model.calls().map(({ data }) => [data.item.prompt, data.plan])).toEqual([
    ["Two\n- lines", "1. Change one file."],
  ]);
});

test.each([
  [".heartbeat/pulse.json", '{"version":2,"data":{}}'],
  [".heartbeat/journal/2099-01-01.jsonl", '{"v":2,"at":"2099-01-01T00:00:00Z","type":"call"}\n'],
])("%s from a newer heartbeat is refused by name, and left alone", async (file, content) => {
  const space = await workspace({ files: { [file]: content } });
  const { code, stdout, stderr } = await space.cli("status");
  expect([code, stdout + stderr, space.read(file)]).toEqual([
    1,
    expect.stringContaining(`${file} was written by a newer heartbeat`),
    content,
  ]);
});

test("a workspace with every kind of state in format 1 opens whole, and nothing in it is paid for again", async () => {
  const space = await workspace({ at: "2027-01-11T09:30Z", env: { HEARTBEAT_HOST: "alpha" } });
  cpSync(new URL("../fixtures/format-1-every-kind", import.meta.url), space.dir, { recursive: true });
  rmSync(space.path(".heartbeat"), { recursive: true });
  renameSync(space.path("state"), space.path(".heartbeat"));
  space.commit();
  space.git("clone", "--bare", ".", "../remote");
  space.git("remote", "add", "origin", "../remote");
  const sent = [];
  const opened = await space.open({ channel: ({ text }) => void sent.push(text) });

  expect(await space.status()).toMatchObject({ paused: { until: null }, spooled: 3, unsent: 3 });
  resume(opened);
  await wake(opened);
  expect(
    (await space.items()).map(({ title, status, attempts }) => `${title.slice(0, 20)}: ${status} ${attempts}`).sort(),
  ).toMatchInlineSnapshot(`
    [
      "#7 Planned: review 0",
      "Asking: blocked 0",
      "Decided: done 1",
      "Dispatched: done 1",
      "Holder died: done 2",
      "Mute "Cache warmed i: done 0",
      "Not committed: done 1",
      "Outcome kept: done 1",
      "Report: done 1",
      "event/ci: Build 7 fa: done 1",
      "keys: Not yet judged: done 1",
      "keys: Verdict stored: done 1",
    ]
  `);
  const calls = (await space.journal("call")).filter(({ at }) => at === space.now()).map(({ tier }) => tier);
  expect(calls.filter((tier) => tier !== "work").sort()).toEqual(["tick", "triage"]);
  expect([space.exists("ran.log"), space.git("status", "--porcelain")]).toEqual([false, ""]);
  expect(sent.join()).toContain("Changes are saved but not committed");
  expect(await space.status()).toMatchObject({ spooled: 0, unsent: 0 });
  expect((await addPredicate(opened, "flag", [])).file).toBe("flag.sh");
});

test("a workspace stored in format 2 opens whole, and its gate goes on from its state", async () => {
  const space = await workspace();
  cpSync(new URL("../fixtures/format-2", import.meta.url), space.dir, { recursive: true });
  rmSync(space.path(".heartbeat"), { recursive: true, force: true });
  renameSync(space.path("state"), space.path(".heartbeat"));
  space.time = (await space.journal("pulse"))[0].at + 3_600_000;
  space.write("mail", "a\tOld\nb\tNew\n");
  await space.pulse();
  expect((await space.items()).map(({ result, skipAfter }) => [result, skipAfter])).toEqual([
    ["a Old", "2h"],
    ["b New", "2h"],
  ]);
});
