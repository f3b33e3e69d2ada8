import { expect, test } from "vitest";
import { done, textsIn, turns, use } from "../../support/model.ts";
import { workspace } from "../../support/space.ts";

test("a file in the inbox causes one haiku request, one opus decision, and a worker whose file is committed", async () => {
  const space = await workspace({
    bundled: true,
    model: {
      work: turns(
        ({ data }) => use("Read", { file_path: `${data.inbox}/letter.txt` }),
        use("Write", { file_path: "results/reply.md", content: "Dear reader\n" }),
        done("Wrote the reply."),
      ),
    },
  });
  space.write("inbox/letter.txt", "Please answer by Friday.");
  expect(await space.cli("pulse", "--wait")).toEqual({ code: 0, stdout: "", stderr: "" });

  const { model } = space;
  expect(model.calls().map((call) => [call.tier, /haiku|opus|sonnet/.exec(call.model)[0]])).toEqual([
    ["triage", "haiku"],
    ["tick", "opus"],
    ["work", "sonnet"],
  ]);
  expect(model.requests.filter(({ tier }) => tier !== "work")).toHaveLength(2);
  expect(model.calls("triage")[0].data.findings[0].evidence).toContain("Please answer by Friday.");
  expect(textsIn(model.requests.at(-1).request.messages).join()).toMatch(/1\tPlease answer by Friday/);

  expect(space.git("show", "HEAD:results/reply.md")).toBe("Dear reader");
  expect(space.git("status", "--porcelain")).toBe("");
  expect(space.git("branch", "--format=%(refname:short)")).toBe("main");
  const [item] = await space.json("list");
  expect(item).toMatchObject({ status: "done", agent: "general", attempts: 1, result: "Wrote the reply." });
  expect(item.cost).toBeGreaterThan(0);
  expect(space.git("log", "-1", "--format=%s%n%(trailers)")).toBe(`Done ${item.id}: Look\nHeartbeat-Item: ${item.id}`);
  expect(space.read((await space.json("show", item.id)).transcripts[0])).toContain("results/reply.md");

  const cost = await space.json("cost");
  expect(cost.tier.map(({ name }) => name).sort()).toEqual(["tick", "triage", "work"]);
  expect(cost.predicate).toMatchObject([{ name: "inbox-files.sh", calls: 2 }]);
  expect((await space.cli("digest")).stdout).toMatch(/^1 done · \$0\.\d+\n/);
});

test("the triage request is under 8 KB, and its prefix is the same bytes in every call", async () => {
  const space = await workspace({
    bundled: true,
    model: { tick: () => ({ operations: [] }) },
    at: "2027-01-04T10:00Z",
  });
  space.write("inbox/one.txt", "The first letter. ".repeat(100));
  await space.pulse();
  space.advance(26 * 3_600_000);
  space.write("inbox/two.txt", "The second letter.");
  await space.pulse();

  const calls = space.model.calls("triage");
  expect(calls).toHaveLength(2);
  for (const { bytes } of calls) expect(bytes).toBeLessThan(8000);
  const [first, second] = calls.map(({ request }) => JSON.stringify([request.tools, request.system]));
  expect(second).toBe(first);
  expect(calls[0].request.system.at(-1).text).toBe(space.read("prompts/triage.md").trim());
  expect(calls[0].request.tools.map(({ name }) => name)).toEqual(["StructuredOutput"]);
});

test("without --wait the pulse returns while the work goes on", async () => {
  const space = await workspace({ queue: "- Slow\n  - run: until [ -e go ]; do sleep 0.05; done; echo finished" });
  expect(await space.cli("pulse")).toEqual({ code: 0, stdout: "", stderr: "" });
  await expect.poll(async () => (await space.item("Slow")).status).toBe("running");
  space.write("go", "");
  await expect.poll(() => space.git("log", "-1", "--format=%s")).toMatch(/^Done \w+: Slow$/);
});
