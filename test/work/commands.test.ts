import { expect, test } from "vitest";
import { nameProcess } from "../../src/system/processes/processes.ts";
import { MINUTE, workspace } from "../support/space.ts";

const AT = "2027-01-04T09:00Z";

test("a command's output is its result, in full in results/ when it is long", async () => {
  const space = await workspace();
  const id = await space.add("Count", { run: "seq 500" });
  await space.tick();
  expect((await space.item(id)).result).toMatch(new RegExp(`^1 2 3 .*… \\(results/${id}.md\\)$`));
  expect(space.git("show", `HEAD:results/${id}.md`)).toMatch(/\n499\n500$/);
  expect((await space.cli("show", id)).stdout).toContain("\n499\n500\n");
});

test("a failing command backs off, and is failed after three attempts with the reason on the item", async () => {
  const space = await workspace({ queue: "- Flaky\n  - id: f1\n  - run: echo no route >&2; exit 7", at: AT });
  await space.pulse({ times: 24 });
  expect((await space.journal("started")).map(({ at }) => (at - Date.parse(AT)) / MINUTE)).toEqual([0, 5, 35]);
  expect(await space.item("f1")).toMatchObject({
    status: "failed",
    attempts: 3,
    result: "The command exited with 7. no route",
  });
  expect(await space.notices()).toEqual([expect.stringMatching(/^Failed: Flaky\n.*\n→ heartbeat retry f1$/)]);

  space.edit((text) => text.replace("exit 7", "exit 0"));
  await space.cli("retry", "f1");
  await space.tick();
  expect(await space.item("f1")).toMatchObject({ status: "done", attempts: 1 });
});

test("the check decides, not the command", async () => {
  const space = await workspace({
    queue: "- Claims\n  - run: true\n  - verify: test -e a\n- Shows\n  - run: touch b\n  - verify: test -e b",
  });
  await space.tick();
  expect(await space.items()).toMatchObject([
    { status: "waiting", result: 'The check "test -e a" exited with 1.' },
    { status: "done" },
  ]);
});

test("a timeout ends the whole tree, also a child that left the group and ignores SIGTERM", async () => {
  const space = await workspace({ settings: "timeout: 2s" });
  space.write(
    "escape.cjs",
    `process.on("SIGTERM", () => {}); require("fs").writeFileSync("pid", "" + process.pid); setInterval(() => {}, 1000);`,
  );
  const launch = `require("child_process").spawn("node", ["escape.cjs"], { detached: true, stdio: "inherit" }).unref()`;
  await space.add("Hangs", { run: `node -e '${launch}'; sleep 600` });
  await space.tick();
  expect((await space.item("Hangs")).result).toBe("The command timed out after 2 s.");
  expect(nameProcess(Number(space.read("pid")))).toBeUndefined();
});

test("endless output is capped in the transcript and in the result", async () => {
  const space = await workspace();
  const id = await space.add("Loud", { run: "yes | head -c 200000000; echo the end" });
  await space.tick();
  const { transcripts, fullResult } = await space.json("show", id);
  expect(space.read(transcripts[0]).length).toBeLessThan(3 * 2 ** 20);
  expect(space.read(transcripts[0])).toMatch(/the end\n$/);
  expect(fullResult.length).toBeLessThan(2 ** 17);
});

test("a command that never reads its long prompt still finishes", async () => {
  const space = await workspace();
  await space.add("Deaf", { run: "exec <&-; sleep 0.1", prompt: "word ".repeat(19_000) });
  await space.tick();
  expect((await space.item("Deaf")).status).toBe("done");
});

test("values from .env are masked in the file, commits, the journal, logs, transcripts and messages", async () => {
  const secret = 'tok"en/9f8e7d6c';
  const space = await workspace({
    files: { ".env": `API_TOKEN='${secret}'\n` },
    predicates: {
      "p.sh": '# heartbeat: route=notify\necho "saw $API_TOKEN"; exit 1',
      "q.sh": 'echo "bad $API_TOKEN" >&2; exit 5',
    },
    queue: `- Leak\n  - run: mkdir results; echo "$API_TOKEN" | tee results/out.txt; printf %.5s "$API_TOKEN"; sleep 0.2; echo "$API_TOKEN" | cut -c6-; seq 5`,
  });
  await space.cli("pulse", "--wait");
  expect((await space.item("Leak")).result).toMatch(/^\$\{API_TOKEN\} \$\{API_TOKEN\}/);
  expect(space.git("log", "--patch")).not.toContain("9f8e7d6c");
  expect(space.git("grep", "--untracked", "--no-exclude-standard", "--files-with-matches", "9f8e7d6c")).toBe(".env");
});
