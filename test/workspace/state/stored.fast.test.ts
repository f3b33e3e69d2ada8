import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { statePath } from "../../../src/workspace/state/state.ts";
import { setAsideDamaged } from "../../../src/workspace/state/state-file.ts";
import { stored } from "../../../src/workspace/state/stored.ts";
import { openWorkspace } from "../../../src/workspace/workspace.ts";
import { scratch } from "../../support/space.ts";
import { ROOT } from "../../support/tools.ts";

const FIXTURE = join(ROOT, "test/fixtures/format-1-every-kind/state");

async function opened() {
  const { root } = scratch();
  cpSync(FIXTURE, join(root, ".heartbeat"), { recursive: true });
  return openWorkspace(root);
}

const filesOf = (kind, space) => (kind.at ? kind.keys(space).map(kind.at) : [kind]);

const inFixture = Object.keys(stored).filter((kind) =>
  ["", ".json"].some((end) => existsSync(join(FIXTURE, stored[kind].name + end))),
);

test("each of the 23 kinds of format 1 is still declared", () => {
  expect(inFixture).toHaveLength(23);
});

test.each(inFixture)("%s opens as format 1 stored it", async (name) => {
  const space = await opened();
  const files = filesOf(stored[name], space);
  expect(files).not.toEqual([]);
  for (const file of files)
    expect(file.read(space)).toEqual(JSON.parse(readFileSync(join(FIXTURE, `${file.name}.json`))).data);
});

test.each(["", '{"version":1,"da', "null", '{"version":1,"data":[7]}'])(
  "a file of any kind but the pause that holds %j reads as missing, and is kept aside by the next writer",
  async (content) => {
    const space = await opened();
    for (const file of inFixture.flatMap((kind) => (kind === "pause" ? [] : filesOf(stored[kind], space)))) {
      const path = statePath(space, `${file.name}.json`);
      writeFileSync(path, content);
      expect([file.name, file.read(space), existsSync(path)]).toEqual([file.name, undefined, true]);
      setAsideDamaged(space);
      expect([existsSync(path), readFileSync(`${path}.damaged`, "utf8")]).toEqual([false, content]);
    }
  },
);
