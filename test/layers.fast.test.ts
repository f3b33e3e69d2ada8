import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { stored } from "../src/workspace/state/stored.ts";
import { ROOT } from "./support/tools.ts";

// A folder may import only from rows below its own.
const LAYERS = [
  ["index"],
  ["app"],
  ["pulse", "triage", "tick", "work", "digest"],
  ["queue"],
  ["adapters"],
  ["workspace"],
  ["system"],
];

const entries = readdirSync(join(ROOT, "src"), { recursive: true, withFileTypes: true });
const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((file) => /\.tsx?$/.test(file));

test("imports point down the layers, so no stage imports another", () => {
  const partOf = (path) => path.split(/[/.]/, 1)[0];
  const layerOf = (path) => LAYERS.findIndex((parts) => parts.includes(partOf(path)));
  const upward = files.flatMap((file) => {
    const imports = readFileSync(join(ROOT, "src", file), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g);
    const targets = Array.from(imports, ([, target]) => join(dirname(file), target));
    return targets
      .filter((target) => partOf(target) !== partOf(file) && layerOf(target) <= layerOf(file))
      .map((target) => `${file} → ${target}`);
  });
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(upward).toEqual([]);
});

test("no folder has more than 13 files", () => {
  const folders = entries.filter((entry) => entry.isFile()).map(({ parentPath, path }) => parentPath ?? path);
  expect([...new Set(folders)].filter((one) => folders.filter((other) => other === one).length > 13)).toEqual([]);
});

test.each(Object.entries(stored))("the stored kind %s has the one writer that it declares", (kind, { writer }) => {
  const writers = files.filter((file) => {
    const source = readFileSync(join(ROOT, "src", file), "utf8");
    const uses = Array.from(source.matchAll(new RegExp(`stored\\s*\\.${kind}\\b(?=([^;]*);)`, "g")), ([, use]) => use);
    // A use that is not plainly a read counts as a write.
    return uses.some((use) => !/^\s*(\.at\(.*?\)\s*)?(\.(read|readAll|keys|exists)\(|[,\]])/s.test(use));
  });
  expect(writers).toEqual([`${writer}.ts`]);
});
