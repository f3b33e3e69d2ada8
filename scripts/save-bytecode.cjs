// Preloaded into a command by warm-up.mjs. Bytecode that was loaded is saved again, so each command adds to it.
const { mkdirSync, renameSync, writeFileSync } = require("node:fs");
const { dirname } = require("node:path");

process.on("exit", () => {
  for (const { script, bytecodeFile } of require(process.argv[1]).chunks.values()) {
    mkdirSync(dirname(bytecodeFile), { recursive: true });
    writeFileSync(`${bytecodeFile}.tmp`, script.createCachedData(), { flush: true });
    renameSync(`${bytecodeFile}.tmp`, bytecodeFile);
  }
});
