// Bundles the command, the library and the page. The libraries go into the bundle, so they are devDependencies.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { build, transform } from "esbuild";
import { idlePulse } from "./idle-pulse.mjs";
import { lazyLibraries, withLazyBuiltIns, withStandIns } from "./lazy-loading.mjs";
import { warmUp } from "./warm-up.mjs";

rmSync("dist", { recursive: true, force: true });

// Split, so that each command loads only its own part.
const { metafile, outputFiles } = await build({
  entryPoints: { "chunks/main": "src/app/cli/heartbeat.ts", index: "src/index.ts" },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,

  alias: { "js-yaml": "./scripts/no-js-yaml.cjs" },
  plugins: [lazyLibraries, idlePulse],
  // pg asks for it only when told to use libpq.
  external: ["pg-native"],
  format: "esm",
  platform: "node",
  mainFields: ["module", "main"],
  target: "node20",
  metafile: true,
  write: false,
  logLevel: "warning",
});

// esbuild splits only ES modules, but Node's loader for those costs more than an idle pulse's own work.
for (const { path, text } of outputFiles) {
  const { code } = await transform(
    withStandIns(text)
      .replace(/\bfileURLToPath\d*\(import\.meta\.url\)/g, "__filename")
      .replaceAll("import.meta.url", 'require("node:url").pathToFileURL(__filename).href'),
    {
      format: "cjs",
      target: "node20",
      supported: { "dynamic-import": false },
      minifySyntax: true,
      minifyWhitespace: true,
    },
  );
  mkdirSync(dirname(path), { recursive: true });
  // Otherwise each call from one chunk to another goes through two getters.
  const direct = 'module.exports=__defProp(stdin_exports,"__esModule",{value:!0})';
  writeFileSync(path, withLazyBuiltIns(code).replace("module.exports=__toCommonJS(stdin_exports)", direct));
}
writeFileSync("dist/heartbeat.cjs", readFileSync("scripts/start.cjs"), { mode: 0o755 });
const names = metafile.outputs["dist/index.cjs"].exports.join(", ");
writeFileSync("dist/index.js", `import library from "./index.cjs";\nexport const { ${names} } = library;\n`);

// Loaded only for a file in a legacy encoding.
const codePages = await build({
  entryPoints: ["iconv-lite"],
  outfile: "dist/iconv-lite.cjs",
  bundle: true,
  minify: true,
  platform: "node",
  target: "node20",
  metafile: true,
  logLevel: "warning",
});

copyFileSync("src/adapters/schedulers/launcher.sh", "dist/launcher.sh");

const page = await build({
  entryPoints: ["src/app/page/page.tsx", "src/app/page/page.css", "src/app/page/index.html"],
  outdir: "dist/page",
  loader: { ".html": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: "safari16",
  metafile: true,
  logLevel: "warning",
});

const inputs = Object.keys({ ...metafile.inputs, ...codePages.metafile.inputs, ...page.metafile.inputs });
// A node_modules deeper inside a package, as in its dist/, is part of that package.
const bundled = new Set(inputs.flatMap((path) => /^.*?(\/?node_modules\/(@[^/]+\/)?[^/]+)+/.exec(path)?.[0] ?? []));
const notices = [...bundled].sort().map((folder) => {
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
});
writeFileSync("dist/LICENSES.txt", notices.join("\n\n"));

if (!warmUp())
  console.warn("Not every command ran during the build, so some will start more slowly. Is git installed?");

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
