import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { BIN } from "../test/support/tools.ts";

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

// Starting a program takes longer from a large process, which would make all ratios look closer to 1. So a small one does.
const STOPWATCH = `const { spawnSync } = require("node:child_process");
const runs = JSON.parse(require("node:fs").readFileSync(0)).map(({ command: [file, ...args], cwd, env }) => {
  const began = performance.now();
  const { status, stderr } = spawnSync(file, args, { cwd, env, stdio: ["ignore", "ignore", "pipe"], encoding: "utf8" });
  if (status !== 0) throw new Error([file, ...args, "exited with", status, stderr].join(" "));
  return { ms: performance.now() - began, stderr };
});
console.log(JSON.stringify(runs));`;

function runAll(cases) {
  return JSON.parse(execFileSync(process.execPath, ["-e", STOPWATCH], { input: JSON.stringify(cases) }));
}

export const inSpace = (space, ...command) => ({ command, cwd: space.dir, env: space.env });
export const heartbeat = (space, ...args) => inSpace(space, process.execPath, BIN, ...args);

/** The median wall time of each case. The cases take turns, so that a slow moment hits them alike. */
export function times(cases, rounds) {
  const all = runAll(
    Array(rounds + 2)
      .fill(cases)
      .flat(),
  ).slice(2 * cases.length);
  return cases.map((_, index) => median(all.filter((_, turn) => turn % cases.length === index).map(({ ms }) => ms)));
}

/** The median peak resident memory in MB, as GNU time reports it. */
export function peakMemory(each, rounds = 5) {
  if (!existsSync("/usr/bin/time")) throw new Error('Peak memory needs GNU time: "apt-get install time".');
  const measured = { ...each, command: ["/usr/bin/time", "-f", "%M", ...each.command] };
  return median(runAll(Array(rounds).fill(measured)).map(({ stderr }) => stderr.trim().split("\n").at(-1) / 1024));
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
