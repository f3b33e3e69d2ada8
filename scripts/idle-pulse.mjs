import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";

const PULSE = resolve("src/app/cli/commands/run/pulse.ts");

/** The modules that a pulse loads whatever happens. */
async function modulesOfPulse() {
  const staticOnly = {
    name: "static-only",
    setup: ({ onResolve }) =>
      onResolve({ filter: /^/ }, ({ kind }) => (kind === "dynamic-import" ? { external: true } : undefined)),
  };
  const options = { bundle: true, platform: "node", format: "esm", metafile: true, write: false };
  const { metafile } = await build({ entryPoints: [PULSE], plugins: [staticOnly], ...options });
  return new Set(Object.keys(metafile.inputs).map((path) => resolve(path)));
}

/** An esbuild plugin. Imported by every other module, the idle pulse's modules make one chunk instead of thirty. */
export const idlePulse = {
  name: "idle-pulse",
  async setup({ onLoad }) {
    const own = await modulesOfPulse();
    const line = `import ${JSON.stringify(PULSE)};`;
    onLoad({ filter: /\.ts$/ }, ({ path }) =>
      own.has(path) ? undefined : { contents: line + readFileSync(path, "utf8"), loader: "ts" },
    );
  },
};
