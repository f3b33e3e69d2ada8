import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { BIN } from "../test/support/tools.ts";

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

function run({ command: [file, ...args], cwd, env }) {
  const began = performance.now();
  const { status, stderr } = spawnSync(file, args, { cwd, env, stdio: ["ignore", "ignore", "pipe"], encoding: "utf8" });
  if (status !== 0) throw new Error(`${file} ${args.join(" ")} exited with ${status}: ${stderr}`);
  return { ms: performance.now() - began, stderr };
}

export const inSpace = (space, ...command) => ({ command, cwd: space.dir, env: space.env });
export const heartbeat = (space, ...args) => inSpace(space, process.execPath, BIN, ...args);

/** The median wall time of each case. The cases take turns, so that a slow moment hits them alike. */
export function times(cases, rounds) {
  const all = Array.from({ length: rounds + 2 }, () => cases.map((each) => run(each).ms)).slice(2);
  return cases.map((_, index) => median(all.map((round) => round[index])));
}

/** The median peak resident memory in MB, as GNU time reports it. */
export function peakMemory(each, rounds = 5) {
  if (!existsSync("/usr/bin/time")) throw new Error('Peak memory needs GNU time: "apt-get install time".');
  const measured = { ...each, command: ["/usr/bin/time", "-f", "%M", ...each.command] };
  return median(Array.from({ length: rounds }, () => Number(run(measured).stderr.trim().split("\n").at(-1)) / 1024));
}

export function report(what, ratio, aim, detail) {
  console.log(`  ${what.padEnd(52)} ${`${ratio.toFixed(2)}×`.padStart(9)}  ${aim.padEnd(14)} ${detail}`);
}

export const ms = (...values) => `${values.map((value) => value.toFixed(0)).join(" / ")} ms`;

export function itemLines(amount, more = "  - at: 2099-01-01\n") {
  return Array.from({ length: amount }, (_, n) => `- [ ] Look into matter number ${n}\n  - id: i${n}\n${more}`).join(
    "",
  );
}
