import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { watchInbox } from "../../../src/adapters/watchers/inbox.ts";

function inbox() {
  const state = mkdtempSync(join(tmpdir(), "inbox-"));
  onTestFinished(() => rmSync(state, { recursive: true }));
  const folder = join(state, "inbox");
  mkdirSync(folder);
  const drop = (name, content) => {
    writeFileSync(join(folder, name), content);
    utimesSync(join(folder, name), 1, 1);
  };
  return { folder, drop, cache: join(state, "files.json"), look: () => watchInbox([folder], state) };
}

test.each([0, 1, 255, 256, 70_000])("the key of a file of %i bytes holds what cksum prints", async (size) => {
  const { folder, drop, look } = inbox();
  const input = Buffer.from(Array.from({ length: size }, (_, index) => (index * 37) % 256));
  drop("ü.bin", input);
  const [sum] = String(execFileSync("cksum", { input })).split(" ");
  expect((await look()).map((line) => line.split("\t")[0])).toEqual([`${folder}/ü.bin@${sum}`]);
});

test("an unchanged file is not read again, and one replaced with the same size and date is", async () => {
  const { drop, cache, look } = inbox();
  drop("a", "first");
  await look();
  writeFileSync(cache, readFileSync(cache, "utf8").replace("first", "remembered"));
  expect(await look()).toEqual([expect.stringMatching(/remembered$/)]);
  // Until the file system's clock has moved on.
  const replace = () => {
    drop("a", "other");
    return look();
  };
  await expect.poll(replace).toEqual([expect.stringMatching(/other$/)]);
  writeFileSync(cache, "{damaged");
  expect(await look()).toEqual([expect.stringMatching(/other$/)]);
});
