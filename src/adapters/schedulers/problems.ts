import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { programsOf } from "./launcher.js";

/** How the folder that an entry names relates to this one. `linked` still leads here; `other` is a workspace of its own. */
export function placeOf(workspace: Workspace, { dir }: SchedulerEntry): "here" | "linked" | "moved" | "other" {
  if (dir === workspace.dir) return "here";
  if (!existsSync(join(dir, "HEARTBEAT.md"))) return "moved";
  return realpathSync(dir) === workspace.dir ? "linked" : "other";
}

/** Why the installed entry cannot start a pulse here, each with its remedy. It reads a few files and starts no process. */
export function schedulerProblems(workspace: Workspace): string[] {
  const installed = stored.installed.read(workspace);
  if (!installed) return [];
  const { scheduler, entry } = installed;
  const place = placeOf(workspace, entry);
  if (place === "other") return [];
  if (place === "moved")
    return [
      `This folder has moved, and the ${scheduler} entry still names ${entry.dir}. Run "heartbeat install" here to replace it.`,
    ];
  const gone = programsOf(entry).find((path) => !existsSync(path));
  return gone
    ? [`The ${scheduler} entry runs ${gone}, which is gone, as after an upgrade of Node. Run "heartbeat install".`]
    : [];
}
