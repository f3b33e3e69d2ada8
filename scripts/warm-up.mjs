// Runs the common commands in a scratch workspace, to save the bytecode of the functions that they use.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const QUEUE = `---
version: 2
timezone: Europe/Berlin
budget: { day: 5 }
---
## Queue

- [ ] Later
  - id: later
  - at: 2999-01-01 09:00

## Routines

- Yearly
  - every: 0 9 1 1 *
  - run: true
`;
const PREDICATE = "#!/bin/sh\n# heartbeat: route=queue autonomy=auto run=true\necho Found; exit 1\n";
const COMMANDS = ["pulse --wait", "add Now --run true", "tick", "status", "list", "why later", "cost", "digest"];

/** Says whether all went well. If not, as on a machine without git, commands only start more slowly. */
export function warmUp() {
  const dir = mkdtempSync(join(tmpdir(), "heartbeat-build-"));
  const options = { cwd: dir, env: { PATH: process.env.PATH, HOME: dir }, stdio: "ignore", timeout: 60_000 };
  const start = ["--require", resolve("scripts/save-bytecode.cjs"), resolve("dist/heartbeat.cjs")];
  try {
    mkdirSync(join(dir, "predicates"));
    writeFileSync(join(dir, "predicates", "found.sh"), PREDICATE, { mode: 0o755 });
    writeFileSync(join(dir, "HEARTBEAT.md"), QUEUE);
    spawnSync("git", ["init"], options);
    return COMMANDS.every(
      (words) => spawnSync(process.execPath, [...start, ...words.split(" ")], options).status === 0,
    );
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
