import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/tools.ts";

// A folder may import only from rows below its own.
const LAYERS = [
  ["cli", "index"],
  ["serve", "page"],
  ["loop"],
  ["chain", "beat", "detach"],
  ["chat"],
  ["owner"],
  ["pulse", "triage", "tick", "work", "reflect"],
  ["reports"],
  ["agenda"],
  ["runners", "channels", "host", "predicates", "import"],
  ["workspace"],
  ["queue"],
  ["time"],
  ["system"],
];

test("imports point down the layers, so no stage imports another", () => {
  const partOf = (path) => path.split(/[/.]/, 1)[0];
  const layerOf = (path) => LAYERS.findIndex((parts) => parts.includes(partOf(path)));
  const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((file) => /\.tsx?$/.test(file));
  const upward = files.flatMap((file) => {
    const imports = readFileSync(join(ROOT, "src", file), "utf8").matchAll(
      /(?<!import type [^;]*)(?:from |import\()"(\.[^"]+)"/g,
    );
    const targets = Array.from(imports, ([, target]) => join(dirname(file), target));
    return targets
      .filter((target) => partOf(target) !== partOf(file) && layerOf(target) <= layerOf(file))
      .map((target) => `${file} → ${target}`);
  });
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(upward).toEqual([]);
});
