import { expect, test } from "vitest";
import { cancelItem } from "../../../src/index.ts";
import { withRemote } from "../../support/machines.ts";
import { writing } from "../../support/model.ts";
import { gate, HOUR, MINUTE } from "../../support/space.ts";
import { seeded } from "../../support/tools.ts";

const AT = "2027-01-04T09:00Z";
const typing = (space, lines) => space.edit((text) => text.replace("## Queue\n", `## Queue\n\n${lines}\n`));
const heads = (...spaces) => new Set(spaces.map((space) => space.git("rev-parse", "main")));

test("an item added on the laptop or in the forge runs on the host at its next pulse, and the result comes back", async () => {
  const { host, clone, remote } = await withRemote({ model: { work: writing("results/made.md", "made") } });
  const [laptop, forge] = [clone("laptop"), clone("forge")];
  await host.pulse();
  expect([(await host.pulse()).reasons, host.exists(".git/FETCH_HEAD")]).toEqual([[], false]);

  typing(forge, "- From the forge");
  forge.commit();
  forge.git("push");
  await laptop.cli("add", "From the laptop", "--run", "echo $HEARTBEAT_HOST");
  await host.pulse();
  expect((await laptop.cli("sync")).stdout).toContain("In step with origin");
  expect(await laptop.item("From the laptop")).toMatchObject({ status: "done", result: "host" });
  expect([laptop.read("results/made.md"), heads(host, laptop, remote).size]).toEqual(["made", 1]);
});

test("with the merge driver, a plain git pull is clean", async () => {
  const { host, clone } = await withRemote({ queue: "- Shared\n  - id: s1\n  - run: true" });
  const laptop = clone("laptop");
  await laptop.cli("sync", "--install-driver");
  await host.pulse();
  laptop.edit((text) => text.replace("- Shared", "- Mine\n- Shared, reworded"));
  laptop.commit();
  laptop.git("pull", "--no-rebase", "--no-edit");
  expect(await laptop.items()).toMatchObject([{ title: "Mine" }, { title: "Shared, reworded", status: "done" }]);
});

test("offline, a host keeps its findings and runs only what is pinned to it, says so, and catches up", async () => {
  const { host, clone } = await withRemote({
    queue: "- Anywhere\n  - run: true\n- Here\n  - host: host\n  - run: true\n- There\n  - host: laptop\n  - run: true",
    predicates: {
      "shared.sh": '# heartbeat: run="true"\necho news; exit 1',
      "theirs.sh": "# heartbeat: host=laptop\nexit 9",
    },
  });
  clone("laptop");
  host.online(false);
  await host.pulse({ times: 3 });
  const standing = async () => Object.fromEntries((await host.items()).map(({ title, status }) => [title, status]));
  expect(await standing()).toEqual({ Anywhere: "waiting", There: "waiting", Here: "done" });
  expect(await host.status()).toMatchObject({ spooled: 1, problems: [expect.stringContaining("cannot sync")] });
  host.online(true);
  await host.pulse();
  expect(await standing()).toEqual({ Anywhere: "done", There: "waiting", Here: "done", "shared: news": "done" });
  expect([(await host.status()).healthy, (await host.alerts()).length]).toEqual([true, 1]);
});

test("a dead host's claim holds until it expires, and then the item runs elsewhere", async () => {
  const { host, clone } = await withRemote();
  const laptop = clone("laptop");
  const held = gate(host);
  await host.add("Long", { run: `[ $HEARTBEAT_HOST = host ] || { ${held.command}; }` });
  const tick = laptop.cli("tick");
  await expect.poll(held.pids).toHaveLength(1);
  tick.child.kill("SIGKILL");
  await host.pulse({ times: 2 });
  expect(await host.item("Long")).toMatchObject({ status: "running", note: "On laptop." });
  host.advance(HOUR);
  await host.pulse();
  expect(await host.item("Long")).toMatchObject({ status: "done", attempts: 2 });
});

test("two hosts that pulse together share out each routine slot, each finding and the digest", async () => {
  const { host, clone } = await withRemote({
    at: "2027-01-04T07:40Z",
    settings: "notify: { type: file, path: ../told }",
    routines:
      "- Clock\n  - every: 0/10 * * * *\n  - run: echo clock >> ../ran\n- Quiet\n  - every: 15m\n  - run: echo quiet >> ../ran; echo HEARTBEAT_OK",
    predicates: { "p.sh": '# heartbeat: findings=lines run="cat >> ../ran"\necho finding; exit 1' },
  });
  const laptop = clone("laptop");
  for (let beat = 0; beat < 6; beat++, host.advance(5 * MINUTE)) await Promise.all([host.pulse(), laptop.pulse()]);
  expect(host.lines("../ran").sort()).toEqual(["clock", "clock", "clock", "finding", "quiet", "quiet"]);
  expect(host.read("../told").match(/^\d+ done.*/gm)).toEqual([expect.stringMatching(/^3 done/)]);
});

test("the budget holds across hosts", async () => {
  const files = { "prompts/agents/general.md": "---\nmodel: claude-sonnet-4-5\n---\nWork." };
  const queue = Array.from({ length: 8 }, (_, n) => `- Item ${n}`).join("\n");
  const { host, clone } = await withRemote({
    at: AT,
    settings: "budget: 1\ntick: { runner: rules }",
    files,
    queue,
    model: {},
  });
  host.model.outputTokens = () => Math.round(0.4 / 15e-6);
  const laptop = clone("laptop");
  for (let beat = 0; beat < 3; beat++) await Promise.all([host.pulse(), laptop.pulse()]);
  expect(host.model.calls()).toHaveLength(3);
  for (const space of [host, laptop]) expect((await space.status()).spend[1].spent).toBeCloseTo(1.2);
});

test("settings that were broken on the remote are mended from there too", async () => {
  const { host, clone } = await withRemote({ queue: "" });
  const forge = clone("forge");
  await host.pulse();
  for (const [from, to] of [
    ["version: 2", "version: [2"],
    ["version: [2", "version: 2"],
  ]) {
    forge.edit((text) => text.replace(from, to));
    forge.commit();
    forge.git("push");
    await host.cli("pulse", "--wait");
    expect(host.read()).toContain(to);
  }
  await host.pulse();
  expect((await host.status()).healthy).toBe(true);
});

test("a conflict in one of the owner's own files is reported, and the checkout is left alone", async () => {
  const { host, clone } = await withRemote({ files: { "notes.txt": "start\n" } });
  const laptop = clone("laptop");
  for (const space of [laptop, host]) {
    space.write("notes.txt", space.dir);
    space.commit();
  }
  laptop.git("push");
  expect(await host.cli("sync")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/notes.txt was changed here and on the remote.*git pull/),
  });
  expect([host.git("status", "--porcelain"), host.git("stash", "list")]).toEqual(["", ""]);
});

const FIRST = Number(process.env.SEED ?? 1);
const seeds = Array.from({ length: Number(process.env.INTERLEAVINGS ?? 5) }, (_, index) => FIRST + index);

test.each(seeds)(
  "interleaving %i of adds, edits, pulses and outages converges, with nothing lost or run twice",
  async (seed) => {
    const { host, clone, remote } = await withRemote({ at: AT });
    remote.git("config", "receive.denyNonFastForwards", "true");
    const spaces = [host, clone("laptop")];
    const random = seeded(seed * 7919);
    const pick = (values) => values[Math.floor(random() * values.length)];
    const [names, cancelled, words] = [[], new Set(), []];
    const run = () => `echo ${names[names.push(`job${names.length}`) - 1]} >> ../ran`;
    const moves = {
      add: (space) =>
        space.add(`job${names.length}`, { run: run(), host: pick([undefined, undefined, space.env.HEARTBEAT_HOST]) }),
      type: (space) => typing(space, `- job${names.length}\n  - run: ${run()}`),
      edit(space) {
        const line = pick(space.read().match(/^ {2}- run: .*\n/gm) ?? []);
        if (line)
          space.edit((text) => text.replace(line, `${line}  - word${words.push(`word${words.length}.`) - 1}.\n`));
      },
      async cancel(space) {
        const item = pick((await space.items()).filter(({ id, status }) => id && /ready|waiting/.test(status)));
        if (item)
          await cancelItem(await space.open(), item.id).then(
            () => cancelled.add(item.title),
            () => undefined,
          );
      },
      outage: (space) => space.online(random() < 0.4),
      pulse: (space) => space.pulse(),
      race: () => Promise.all(spaces.map((space) => space.pulse())),
    };
    for (let step = 0; step < 10; step++, host.advance(MINUTE))
      await moves[pick([...Object.keys(moves), "add", "type"])](pick(spaces));
    for (const space of spaces) space.online(true);
    for (const space of [...spaces, ...spaces, host]) await space.pulse();

    expect([heads(...spaces, remote).size, ...spaces.map((space) => space.git("status", "--porcelain"))]).toEqual([
      1,
      "",
      "",
    ]);
    expect(remote.git("log", "--all", "--patch", "-m")).not.toMatch(/^\+(<{7}|>{7})/m);
    const items = await host.items();
    expect(items.map(({ title }) => title).sort()).toEqual(names.toSorted());
    for (const word of words) expect(host.read()).toContain(word);
    for (const { title, status, result } of items) {
      const times = host.lines("../ran").filter((name) => name === title).length;
      if (cancelled.has(title) || result?.startsWith("Two machines"))
        expect([status, times <= 1]).toEqual([cancelled.has(title) ? "cancelled" : "blocked", true]);
      else expect([title, status, times]).toEqual([title, "done", 1]);
    }
  },
);
