import { AsyncLocalStorage } from "node:async_hooks";
import childProcess from "node:child_process";
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";
import { startLauncher } from "./launcher.ts";

// A life is what one process would be: it has a name, and it can die before any of its writes. From then on it can
// change nothing, so no catch or finally block tidies up. The programs that it started run to their end, as orphans do.

const lives = new AsyncLocalStorage();
let born = 0;

export const currentLife = () => lives.getStore();

/** Call it before anything that the outside could notice. */
export function mayAct(what) {
  const life = currentLife();
  if (!life) return;
  if (!life.died && ++life.writes === life.diesAt) life.died = what;
  if (life.died) throw new Error(`The process died before ${life.died}`);
}

const always = () => true;
const isThere = (path) => fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Whether a call changes anything. A death before one that does not is the same as a death before the next. */
const WRITES = {
  appendFileSync: always,
  chmodSync: always,
  copyFileSync: always,
  cpSync: always,
  ftruncateSync: always,
  linkSync: always,
  mkdirSync: (path) => !fs.existsSync(path),
  mkdtempSync: always,
  openSync: (_, flags = "r") => flags !== "r",
  renameSync: always,
  rmSync: isThere,
  rmdirSync: always,
  symlinkSync: always,
  truncateSync: always,
  unlinkSync: isThere,
  utimesSync: always,
  writeFileSync: always,
  writeSync: always,
};

/** Puts Node's writing functions under the lives' control, and gives the function that undoes this. */
export function interceptWrites() {
  const launcher = startLauncher();
  const undo = [launcher.stop];
  const replace = (module, name, wrap) => {
    const real = module[name];
    module[name] = wrap(real);
    undo.push(() => Object.assign(module, { [name]: real }));
  };
  for (const [name, changes] of Object.entries(WRITES)) {
    replace(fs, name, (real) => (...args) => {
      const life = currentLife();
      // Node builds some of these from others.
      if (!life || life.isWriting) return real(...args);
      if (changes(...args)) mayAct(`${name} ${typeof args[0] === "number" ? life.opened : args[0]}`);
      if (name === "openSync") life.opened = args[0];
      life.isWriting = true;
      try {
        return real(...args);
      } finally {
        life.isWriting = false;
      }
    });
  }
  replace(fs, "fsyncSync", () => () => {});
  replace(childProcess, "spawn", (real) => (file, args, options) => {
    mayAct(`starting ${file} ${args.filter((arg) => !/^-c$|^\w+\.\w+=/.test(arg)).join(" ")}`);
    const needsNoInput = file === "git" || file.includes("/predicates/");
    const child = (currentLife() && needsNoInput ? launcher.launch : real)(file, args, options);
    const children = currentLife()?.children;
    const closed = new Promise((resolve) => child.once("close", resolve)).then(() => children?.delete(closed));
    children?.add(closed);
    return child;
  });
  // Nothing else happens while a life waits, so its pauses only cost time.
  replace(
    timers,
    "setTimeout",
    (real) =>
      (ms, ...rest) =>
        real(currentLife() ? Math.min(ms, 5) : ms, ...rest),
  );
  // simple-git lingers this long for output that may follow an exit. The launcher has given all of it by then.
  replace(
    globalThis,
    "setTimeout",
    (real) =>
      (act, ms, ...rest) =>
        real(act, currentLife() && ms === 50 ? 0 : ms, ...rest),
  );
  syncBuiltinESMExports();
  return () => {
    for (const step of undo) step();
    syncBuiltinESMExports();
  };
}

/** Runs `act` as a new process, which dies before its write number `diesAt` if it gets that far. */
export async function live(act, diesAt = 0) {
  const life = { name: `life${++born}`, writes: 0, diesAt, children: new Set() };
  try {
    life.result = await lives.run(life, act);
  } catch (error) {
    if (!life.died) life.error = error;
  }
  const { died } = life;
  // Whatever it left waiting on a timer ends with it.
  life.died ??= "its exit";
  await Promise.all(life.children);
  return { result: life.result, error: life.error, writes: life.writes, died };
}

/** The process table as the lives see it: each is alone on the machine with its own children. */
export function processTable(real) {
  return {
    ...real,
    thisProcess: () => ({ pid: process.pid, started: currentLife()?.name ?? "observer" }),
    isAlive: ({ started }) => started === currentLife()?.name && !currentLife().died,
    listProcesses: () => (currentLife()?.children.size > 0 ? real.listProcesses() : []),
  };
}

/** Stands in for `randomToken`, so that a seed gives the same ids each time. */
export const ids = { made: 0 };
