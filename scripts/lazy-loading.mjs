// Loads what is imported at its first use. Most commands import far more than they call.
import { realpathSync } from "node:fs";
import { join } from "node:path";

/** Each library, who imports it, and the one function that is used of it. The build fails if another is. */
const LIBRARIES = {
  "chrono-node/en": ["src", "parse"],
  entities: ["node_modules/markdown-it", "decodeHTMLStrict"],
  pino: ["src", "pino"],
  "simple-git": ["src", "simpleGit"],
  "string-width": ["src", "default"],
  "wrap-ansi": ["src", "default"],
};

/** An esbuild plugin that gives each of these a chunk of its own, behind a function that stands in for it. */
export const lazyLibraries = {
  name: "lazy-libraries",
  setup(build) {
    build.onResolve({ filter: new RegExp(`^(${Object.keys(LIBRARIES).join("|")})$`) }, (args) => {
      const { path, importer, namespace, resolveDir } = args;
      if (namespace === "stand-in") return { path, namespace: "used", pluginData: resolveDir };
      const isMeant = namespace === "file" && importer.startsWith(join(realpathSync(LIBRARIES[path][0]), "/"));
      return isMeant ? { path, namespace: "stand-in", pluginData: resolveDir } : undefined;
    });
    build.onLoad({ filter: /^/, namespace: "stand-in" }, ({ path, pluginData: resolveDir }) => ({
      contents: `let used;
        const call = (...args) => (used ??= AT_ONCE(import("${path}")).used)(...args);
        export { call as ${LIBRARIES[path][1]} };`,
      resolveDir,
    }));
    // By way of this module, the rest of the library is still left out of the bundle.
    build.onLoad({ filter: /^/, namespace: "used" }, ({ path, pluginData: resolveDir }) => ({
      contents: `export { ${LIBRARIES[path][1]} as used } from "${path}";`,
      resolveDir,
    }));
  },
};

/** For a chunk as esbuild bundled it. It splits only at `import()`, and a stand-in cannot wait for that. */
export function withStandIns(code) {
  return code.replace(/AT_ONCE\(import(\("[^"]+"\))\)/g, "require$1");
}

/** For a chunk in CommonJS. Each variable for one of Node's modules holds a proxy, until that replaces itself. */
export function withLazyBuiltIns(code) {
  return code.replace(
    /\b(import_\w+)=(require\("(?!(?:node:)?(?:fs|path)")[^."]+"\))/g,
    "$1=new Proxy({},{get:(_,name)=>($1=$2)[name]})",
  );
}
