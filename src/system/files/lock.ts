import { mkdirSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errnoOf, refuse } from "../error.js";
import { randomToken } from "../hash.js";
import { isAlive, type ProcessName, thisProcess } from "../processes/processes.js";
import { backOff } from "../time/duration.js";
import { listFolder } from "./files.js";

// A lock is a folder with one file, named for its holder. Renaming a folder succeeds only onto a missing or
// empty one, and a dead holder is removed by name, so two takers can never remove each other.

export interface Lock {
  /** The previous holder died inside the lock, and may have left something half done. */
  inherited: boolean;
  release(): void;
}

export function holderOf(path: string): (ProcessName & { file: string }) | undefined {
  const [name] = listFolder(path);
  if (name === undefined) return undefined;
  const [pid, started = ""] = name.split("_");
  return { pid: Number(pid), started, file: join(path, name) };
}

export function isHeld(path: string): boolean {
  const holder = holderOf(path);
  return holder !== undefined && isAlive(holder);
}

export function tryLock(path: string): Lock | undefined {
  const holder = holderOf(path);
  if (holder && isAlive(holder)) return undefined;
  const { pid, started } = thisProcess();
  const name = `${pid}_${started}_${randomToken()}`;
  const draft = join(dirname(path), `.${name}`);
  mkdirSync(draft, { recursive: true });
  try {
    writeFileSync(join(draft, name), "");
    if (holder) rmSync(holder.file, { force: true });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    if (errnoOf(error) === "ENOTEMPTY" || errnoOf(error) === "EEXIST") return undefined;
    throw error;
  }
  return { inherited: holder !== undefined, release: () => release(path, name) };
}

function release(path: string, name: string): void {
  rmSync(join(path, name), { force: true });
  try {
    rmdirSync(path);
  } catch {
    // The next holder has moved in already.
  }
}

export async function waitForLock(path: string, patienceMs: number, signal?: AbortSignal): Promise<Lock> {
  const deadline = performance.now() + patienceMs;
  for (let tries = 1; ; tries++) {
    const lock = tryLock(path);
    if (lock) return lock;
    if (performance.now() > deadline) {
      refuse(
        "busy",
        `Process ${holderOf(path)?.pid} has held the ${basename(path)} lock for too long.`,
        "If it is stuck or suspended, end it; the lock is then taken over.",
      );
    }
    await sleep(backOff(5, tries, 200, 1.5) * (0.5 + Math.random()), undefined, { signal });
  }
}
