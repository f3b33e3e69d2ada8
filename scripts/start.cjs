#!/usr/bin/env node
// The build copies this to dist/heartbeat.cjs. It loads the bundle's chunks with the bytecode that the build saved for
// them, since compiling them takes longer than most commands. Without bytecode for this Node, they are compiled as usual.
const { existsSync, readFileSync } = require("node:fs");
const { Script } = require("node:vm");

const folder = `${__dirname}/chunks`;
// V8 checks its own version and flags, but not which Node or processor it was built for.
const bytecodeFolder = `${__dirname}/bytecode/${process.version}-${process.platform}-${process.arch}`;
const chunks = new Map();

function load(name) {
  if (!name.startsWith("./")) return require(name);
  if (chunks.has(name)) return chunks.get(name).exports;
  const filename = folder + name.slice(1);
  const bytecodeFile = `${bytecodeFolder}${name.slice(1)}.bin`;
  const script = new Script(`(function(module,require,__filename,__dirname){${readFileSync(filename, "utf8")}\n})`, {
    filename,
    cachedData: existsSync(bytecodeFile) ? readFileSync(bytecodeFile) : undefined,
  });
  const chunk = { exports: {}, script, bytecodeFile };
  chunks.set(name, chunk);
  try {
    script.runInThisContext()(chunk, load, filename, folder);
  } catch (error) {
    chunks.delete(name);
    throw error;
  }
  return chunk.exports;
}

module.exports = { chunks };
load("./main.cjs");
