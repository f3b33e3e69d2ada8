import { readdirSync, readlinkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unlessMissing } from "../../system/files/files.js";
import { listProcesses } from "../../system/processes/processes.js";
import { MINUTE } from "../../system/time/duration.js";
import { withLock } from "../locks.js";
import { stateFolder } from "../state/state.js";
import type { Workspace } from "../workspace.js";
import { type Repository, repositoryOf } from "./git.js";

function gitIsRunningIn({ root }: Repository): boolean {
  return listProcesses().some(({ pid, command }) => {
    if (command !== "git") return false;
    try {
      return `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${root}/`);
    } catch {
      // Where that cannot be seen, any git may be the one.
      return true;
    }
  });
}

/** Says whether it is sure that none of the crash's lock files are left. */
function removeLocksMadeAt(time: number, repository: Repository): boolean {
  const { gitDir, commonDir } = repository;
  const heads = join(commonDir, "refs", "heads");
  const folders = new Set([gitDir, commonDir, heads, join(heads, "heartbeat")]);
  const leftovers = [...folders]
    .flatMap((folder) => (unlessMissing(() => readdirSync(folder)) ?? []).map((name) => join(folder, name)))
    .filter((path) => {
      const made = path.endsWith(".lock") ? statSync(path, { throwIfNoEntry: false })?.mtimeMs : undefined;
      return made !== undefined && made >= time && made < time + 2 * MINUTE;
    });
  if (leftovers.length > 0 && gitIsRunningIn(repository)) return false;
  for (const path of leftovers) rmSync(path, { force: true });
  return true;
}

/**
 * Holds the queue lock, under which all of heartbeat's commits and merges are made. A git that was killed
 * leaves lock files behind. They are removed only if they date from such a death and no git is running there;
 * anyone else's are reported and left.
 */
export function withRepository<T>(workspace: Workspace, act: () => Promise<T>): Promise<T> {
  return withLock(workspace, "queue", async () => {
    const marker = join(stateFolder(workspace), "in-git");
    const died = statSync(marker, { throwIfNoEntry: false })?.mtimeMs;
    if (died !== undefined && !removeLocksMadeAt(died, await repositoryOf(workspace))) return act();
    writeFileSync(marker, "");
    try {
      return await act();
    } finally {
      rmSync(marker, { force: true });
    }
  });
}
