import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { answerItem, approveItem, cancelItem } from "../../src/app/actions/item-actions.ts";
import { itemReply } from "../../src/app/chat/replies.ts";
import { whyOf } from "../../src/app/reports/why.ts";
import { checkWorkspace } from "../../src/app/setup/check.ts";
import { HOUR } from "../../src/system/time/duration.ts";
import { inProcess } from "../support/in-process.ts";
import { done } from "../support/model.ts";

const SCRIPT = "#!/bin/sh\n# heartbeat: findings=lines\ntouch ../ran\ncat ../mail || exit 2\n[ ! -s ../mail ]";
const DRAFT = {
  explanation: "It looks at the mail and the disk.",
  library: [{ name: "disk-space", settings: ["percent=101"] }],
  name: "new-mail",
  script: SCRIPT,
};

/** A routine whose agent reports `space.news` once, whether or not a gate can see it. */
async function watching(...fields) {
  const space = await inProcess({
    version: fields.length > 0 ? 2 : 1,
    routines: ["- Look at the mail", "id: r1", "every: 6h", "agent: general", ...fields].join("\n  - "),
    model: { predicate: () => DRAFT, work: () => done(space.news.shift() ?? "HEARTBEAT_OK") },
  });
  space.write("../mail", "");
  return Object.assign(space, {
    news: [],
    async slots(times = 1) {
      for (let round = 0; round < times; round++) {
        await space.pulse();
        space.advance(6 * HOUR);
      }
    },
    proposals: async () => (await space.items()).filter(({ source }) => source?.startsWith("gate/")),
    checks: async () => (await space.journal("check")).map(({ result }) => result),
    told: () => space.sent().filter((text) => text.includes("gate of")),
  });
}

async function gated(check, script = SCRIPT) {
  const space = await watching("gate: gates/mail.sh", `gate-check: ${check}`);
  space.script("gates/mail.sh", script);
  space.commit();
  return space;
}

test("a quiet routine is offered a gate, which takes over after its trial, and is retired at its first miss", async () => {
  const space = await watching();
  await space.slots(9);
  const [{ id, status }] = await space.proposals();
  expect([status, space.exists("../ran"), space.exists("gates")]).toEqual(["review", false, false]);
  expect(space.digests().at(-1)).toMatch(/Needs you\n• Try a gate for "Look at the mail"/);
  expect(space.digests().at(-1)).not.toContain("keep finding nothing");
  expect((await itemReply(await space.open(), id)).text).toContain("cat ../mail || exit 2");

  await approveItem(await space.open(), id);
  expect(space.git("ls-files", "--stage", "gates")).toMatch(/^100755 .*r1\/disk-space.sh\n100755 .*r1\/new-mail.sh$/);
  await space.slots(3);
  space.write("../mail", "a\tThe invoice is due\n");
  space.news.push("An invoice is due.");
  await space.slots(6);
  expect(space.read()).toContain("gate-check: trial");
  expect(space.digests().at(-1)).toMatch(/Gates\n• Look at the mail: on trial, with \d agreements/);
  await space.slots();
  expect(space.calls("work").flatMap(({ untrusted }) => untrusted.evidence ?? [])).toEqual([]);
  expect(space.told()).toEqual([expect.stringMatching(/taken over.* 10 times in 2 days. It caught 1 thing.*every 3d/)]);

  const runs = space.calls("work").length;
  await space.slots(6);
  space.write("../mail", "a\tThe invoice is due\nb\tA parcel has come\n");
  await space.slots(6);
  expect(
    space
      .calls("work")
      .slice(runs)
      .map(({ untrusted }) => untrusted.evidence),
  ).toEqual(["new-mail.sh:\nA parcel has come", undefined]);
  expect(space.digests().join("\n")).toContain(
    "Look at the mail: saved 4 runs, about $0.04 · 0 checks, 10 agreements in all",
  );

  space.news.push("The landlord wrote to the other address.");
  await space.slots(12);
  expect(space.told().at(-1)).toMatch(/is retired.*the agent found: The landlord wrote.*\nThe gate was: gates\/r1\//);
  expect(space.read()).not.toMatch(/- gate(-check)?:/);
  expect((await whyOf(await space.open(), "r1")).entries.map(({ line }) => line).join("\n")).toContain(
    "the gate missed",
  );

  await space.slots(9);
  expect(space.calls("predicate").map(({ data }) => data.retired)).toEqual([
    undefined,
    expect.stringContaining("landlord"),
  ]);
  await approveItem(await space.open(), (await space.proposals()).find((each) => each.status === "review").id);
  expect(space.read()).toContain("gate: gates/r1-2/");
});

test("a proposal that was cancelled, or that the model declined, is not paid for again", async () => {
  const space = await watching();
  await space.slots(9);
  await cancelItem(await space.open(), (await space.proposals())[0].id);
  await space.slots(5);
  expect(space.calls("predicate")).toHaveLength(1);

  space.scripts.predicate = () => ({ explanation: "It does not say which mailbox." });
  space.edit((text) => text.replace("- Look at the mail\n", "- Look at my mail\n"));
  await space.slots(9);
  expect(space.calls("predicate")).toHaveLength(2);
  expect(space.digests().at(-1)).toContain("No gate was drafted: It does not say which mailbox.");
});

test("the owner's edit of a proposal is what is installed, and a yes to the earlier text does not count", async () => {
  const space = await watching();
  await space.slots(9);
  const [{ id }] = await space.proposals();
  const workspace = await space.open();
  const seen = (await itemReply(workspace, id)).buttons.Approve.split("#")[1];
  const file = `results/${id}.plan.md`;
  await expect(answerItem(workspace, id, "Use 80")).rejects.toThrow(`Edit ${file}`);
  space.write(file, space.read(file).replace("percent=101", "percnt=80"));
  await expect(approveItem(workspace, id, { seen })).rejects.toThrow("has changed since");
  await expect(approveItem(workspace, id)).rejects.toThrow(/plan.md: .*percnt/);
  space.write(file, space.read(file).replace("percnt", "percent"));
  await approveItem(workspace, id);
  expect([space.read("gates/r1/disk-space.sh"), space.read("gates/r1/new-mail.sh")]).toEqual([
    expect.stringContaining("\npercent=80"),
    `${SCRIPT}\n`,
  ]);
});

test("what arrives between the gate and the agent is no miss, and a failed run is no check", async () => {
  const space = await gated("trial");
  space.scripts.work = () => {
    space.write("../mail", "a\tJust now\n");
    return done("A mail has come.");
  };
  await space.slots();
  space.scripts.work = () => ({ outcome: "failed", summary: "No login." });
  await space.slots(2);
  expect([await space.checks(), space.told()]).toEqual([["later"], []]);
});

test("a checked gate also fires when a lasting state ends", async () => {
  const space = await gated("trial", "[ -e ../down ] || exit 0; echo The site is down; exit 1");
  space.write("../down", "");
  space.news.push("It is down.", "HEARTBEAT_OK", "It is back.");
  await space.slots(2);
  rmSync(space.path("../down"));
  await space.slots(2);
  expect(await space.checks()).toEqual(["caught", "needless", "caught", "quiet"]);
});

test("a checked gate that is broken lets the routine run, and one whose routine has changed is tried again", async () => {
  const space = await gated("2d");
  await space.slots();
  rmSync(space.path("../mail"));
  await space.slots();
  expect([space.calls("work").length, space.told()]).toEqual([1, [expect.stringContaining("runs without it")]]);
  space.write("../mail", "");
  space.edit((text) => text.replace("- Look at the mail\n", "- Look at the mail and the post\n"));
  await space.slots();
  expect([space.calls("work").length, await space.checks()]).toEqual([2, ["quiet"]]);
  expect(space.read()).toContain("gate-check: trial");
});

test("in a folder, a broken script is named, and does not hold back what another finds", async () => {
  const space = await watching("gate: gates/all/");
  expect((await checkWorkspace(await space.open())).errors).toEqual([
    expect.stringContaining("gates/all/ holds no script"),
  ]);
  space.script("gates/all/a.sh", "exit 3");
  space.script("gates/all/b.sh", SCRIPT);
  space.commit();
  await space.slots();
  expect([space.calls("work"), space.told()]).toEqual([[], [expect.stringContaining("a.sh: It exited with 3")]]);
  space.write("../mail", "a\tNew\n");
  await space.slots(2);
  expect(space.calls("work").map(({ untrusted }) => untrusted.evidence)).toEqual(["b.sh:\nNew"]);
});
