import { spawn } from "node:child_process";
import { EventEmitter } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";

// Forking a process as large as the tests' takes many times as long as git or a predicate does, so one small shell starts
// those. It runs them one after another, which also makes them end in the same order whenever a seed is repeated.

export const FAST_FOLDER = existsSync("/dev/shm") ? "/dev/shm" : tmpdir();

/** Above any system's largest, so that a signal for it reaches nobody. */
const NO_PID = 2 ** 30;

const quote = (word) => `'${String(word).replaceAll("'", "'\\''")}'`;

export function startLauncher() {
  const dir = mkdtempSync(join(FAST_FOLDER, "hb-launcher-"));
  const shell = spawn("/bin/sh", { cwd: dir, env: {}, stdio: ["pipe", "pipe", "inherit"] });
  const waiting = [];
  let launched = 0;
  createInterface(shell.stdout).on("line", (code) => waiting.shift()(Number(code)));

  async function finish(child, name) {
    const code = await new Promise((resolve) => waiting.push(resolve));
    for (const stream of ["stdout", "stderr"]) {
      child[stream].push(readFileSync(join(dir, `${name}.${stream}`)));
      child[stream].push(null);
    }
    await new Promise(setImmediate);
    child.exitCode = code;
    for (const event of ["exit", "close"]) child.emit(event, code, null);
  }

  return {
    /** Like `spawn`, for a program that reads no input. */
    launch(file, args, { cwd, env }) {
      const name = launched++ % 256;
      const variables = Object.entries(env).map(([key, value]) => quote(`${key}=${value}`));
      const command = `cd ${quote(cwd)} && export ${variables.join(" ")} && exec ${[file, ...args].map(quote).join(" ")}`;
      shell.stdin.write(`(${command}) </dev/null >${name}.stdout 2>${name}.stderr; echo $?\n`);
      const [stdout, stderr] = [new Readable({ read() {} }), new Readable({ read() {} })];
      const child = Object.assign(new EventEmitter(), { pid: NO_PID, stdout, stderr, stdio: [null, stdout, stderr] });
      finish(child, name);
      return child;
    },
    stop() {
      shell.stdin.end();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
