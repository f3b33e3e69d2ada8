// Runs the benchmarks that are named, or all of them. They share the tests' workspaces and scripted server.
import { build } from "esbuild";

// Two folders below the checkout, like test/support/, whose paths are relative to itself.
const outfile = "node_modules/.cache/bench.mjs";
await build({
  entryPoints: ["bench/main.ts"],
  outfile,
  bundle: true,
  packages: "external",
  alias: { vitest: "./bench/clean-up.ts" },
  format: "esm",
  platform: "node",
  logLevel: "error",
});
await import(`../${outfile}`);
