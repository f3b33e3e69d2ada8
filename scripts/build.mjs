// Bundles the command and the library. One bundle starts several times faster than a tree of modules, and
// splitting it lets the idle pulse load only its own part.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

rmSync("dist", { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: { heartbeat: "src/cli/heartbeat.ts", index: "src/index.ts" },
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  // Optional, and loaded only where an engine is set.
  external: ["pg", "pg-boss"],
  minifySyntax: true,
  minifyWhitespace: true,
  format: "esm",
  platform: "node",
  target: "node20",
  metafile: true,
  logLevel: "warning",
  // The CommonJS libraries in the bundle call require.
  banner: {
    js: 'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);',
  },
});
chmodSync("dist/heartbeat.js", 0o755);

const page = await build({
  entryPoints: ["src/page/page.tsx", "src/page/page.css", "src/page/index.html"],
  outdir: "dist/page",
  loader: { ".html": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: "safari16",
  metafile: true,
  logLevel: "warning",
});

const bundled = new Set(
  Object.keys({ ...metafile.inputs, ...page.metafile.inputs }).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  ),
);
const notices = [...bundled].sort().map((folder) => {
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
});
writeFileSync("dist/LICENSES.txt", notices.join("\n\n"));

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
