import { existsSync, rmSync, statfsSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errnoOf } from "../../system/error.js";
import { formatDuration, MINUTE } from "../../system/time/duration.js";
import { notify } from "../../workspace/alerts/alerts.js";
import { statePath } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";

// While nothing can be written there is no outbox and no alert on disk. An empty file, which needs no room, stands in.

function markers(workspace: Workspace): string[] {
  return [
    statePath(workspace, "disk-trouble"),
    join(tmpdir(), `heartbeat-${process.getuid?.()}${workspace.dir.replaceAll("/", "-").slice(-200)}`),
  ];
}

export function wasDiskTroubleTold(workspace: Workspace): boolean {
  return markers(workspace).some((path) => existsSync(`${path}.told`));
}

export function noteDiskTrouble(workspace: Workspace, suffix: "since" | "told"): void {
  for (const path of markers(workspace)) {
    try {
      writeFileSync(`${path}.${suffix}`, "", { flag: "wx" });
      return;
    } catch (error) {
      if (errnoOf(error) === "EEXIST") return;
    }
  }
}

/** Once there is room again, tells the owner of the time in which there was none. */
export function reportEndOfDiskTrouble(workspace: Workspace): void {
  const since = markers(workspace)
    .map((path) => statSync(`${path}.since`, { throwIfNoEntry: false })?.mtimeMs)
    .find(Boolean);
  if (!since) return;
  const { bavail, bsize } = statfsSync(workspace.dir);
  if (bavail * bsize < 2 ** 17) return;
  const span = formatDuration(Math.max(MINUTE, Date.now() - since));
  notify(workspace, {
    kind: "alert",
    text: `The disk was full or read-only for about ${span}, and can be written again. What was waiting goes on now.`,
  });
  for (const path of markers(workspace))
    for (const suffix of ["told", "since"]) rmSync(`${path}.${suffix}`, { force: true });
}
