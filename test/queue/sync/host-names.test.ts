import { cpSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { decideName } from "../../../src/workspace/git/machine.ts";
import { mergeHostRecords } from "../../../src/workspace/state/hosts.ts";
import { withRemote } from "../../support/machines.ts";
import { gate, spaceAt } from "../../support/space.ts";

const TAKEN = expect.stringMatching(/has the host name "host".*HEARTBEAT_HOST.*--take-over/);

test("of two machines with one name only one goes on, until the other takes the name over or gets its own", async () => {
  const { host, clone } = await withRemote();
  const twin = clone("twin");
  twin.env.HEARTBEAT_HOST = "host";
  const held = gate(host);
  await host.add("Long", { run: held.command });
  const tick = host.cli("tick");
  await expect.poll(held.pids).toHaveLength(1);
  await twin.add("Pinned", { run: "basename $PWD >> ../ran", host: "host" });
  await twin.pulse({ times: 2 });
  expect([held.pids().length, host.lines("../ran"), await twin.notices()]).toEqual([1, [], [TAKEN]]);
  expect(await twin.status()).toMatchObject({ healthy: false, problems: [TAKEN] });
  held.release();
  await tick;
  await host.pulse();
  expect([host.lines("../ran"), (await host.item("Long")).attempts]).toEqual([["space"], 1]);

  expect((await twin.cli("sync", "--take-over")).code).toBe(0);
  await host.pulse();
  expect([(await twin.status()).problems, (await host.status()).problems]).toEqual([[], [TAKEN]]);
  host.env.HEARTBEAT_HOST = "other";
  await host.pulse();
  expect((await host.status()).problems).toEqual([]);
});

test("a clone that is made anew keeps the name, and of a copied one only one goes on", async () => {
  const { clone, host } = await withRemote();
  const first = clone("laptop");
  await first.add("One", { run: "true" });
  rmSync(first.dir, { recursive: true });
  const second = clone("laptop");
  await second.add("Two", { run: "true" });
  expect((await second.cli("sync")).code).toBe(0);
  const copy = spaceAt(`${host.root}/copy`, second.env);
  cpSync(second.dir, copy.dir, { recursive: true });
  await copy.add("Three", { run: "true" });
  expect([(await copy.cli("sync")).code, (await second.cli("sync")).code]).toEqual([0, 1]);
});

test.each([
  ["a reboot", "m boot2 t /w", ["m boot1 t /w"], "m boot1 t /w", false, "claim"],
  ["a copied disk that synced second", "m boot3 t /w", ["m boot1 t /w"], "m boot2 t /w", false, "taken"],
  ["a new clone at the same path", "m boot2 u /w", [], "m boot1 t /w", false, "claim"],
  ["the same, while work runs", "m boot2 u /w", [], "m boot1 t /w", true, "taken"],
  ["another machine", "n boot2 u /w", [], "m boot1 t /w", false, "taken"],
])("the name after %s", (_, mark, earlier, held, isBusy, decision) => {
  expect(decideName({ mark, earlier }, held, () => isBusy)).toBe(decision);
});

test("a record that two machines wrote keeps the spending of both", () => {
  const side = (id, slot) =>
    Buffer.from(JSON.stringify({ calls: { [id]: { at: 1, cost: 1 } }, slots: { r: slot }, machine: id }));
  const merged = JSON.parse(
    mergeHostRecords("hosts/h.json", { base: Buffer.from(""), ours: side("a", 2), theirs: side("b", 1) }),
  );
  expect(merged).toMatchObject({ calls: { a: { cost: 1 }, b: { cost: 1 } }, slots: { r: 2 }, machine: "b" });
});
