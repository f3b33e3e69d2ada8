import { existsSync } from "node:fs";
import { alarmObstacle } from "../../adapters/schedulers/alarm.js";
import { timesOf } from "../../adapters/schedulers/entry.js";
import { schedulersInUse } from "../../adapters/schedulers/install.js";
import { launcherOf } from "../../adapters/schedulers/launcher.js";
import { placeOf, schedulerProblems } from "../../adapters/schedulers/problems.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

export async function examineScheduler(workspace: Workspace): Promise<string> {
  const again = 'Run "heartbeat install".';
  const [problem] = schedulerProblems(workspace);
  if (problem) refuse("host", problem);
  const recorded = stored.installed.read(workspace)?.entry;
  if (recorded && placeOf(workspace, recorded) === "linked")
    refuse("host", `This folder has moved, and its entry reaches it only through the link ${recorded.dir}.`, again);
  const [[name, scheduler] = []] = await schedulersInUse(workspace);
  if (!name || !scheduler)
    refuse("host", "Nothing schedules the pulse.", `${again} If "heartbeat run" does, ignore this.`);
  const entry = recorded ?? refuse("host", `There is a ${name} entry, but no record of what it holds.`, again);
  const expected = scheduler.render(workspace, { ...entry, times: timesOf(readSnapshot(workspace).settings.schedule) });
  if (JSON.stringify(expected) !== JSON.stringify(await scheduler.installed(workspace)))
    refuse("host", `The ${name} entry or "schedule" has been changed.`, again);
  const obstacle = await scheduler.obstacle(workspace);
  if (obstacle) refuse("host", obstacle);
  const launcher = launcherOf(entry);
  const advice =
    launcher && existsSync(launcher)
      ? alarmObstacle(workspace, entry)
      : 'Run "heartbeat install" again, so that it outlasts an upgrade of Node.';
  return `installed in ${name}${advice ? `. ${advice}` : ""}`;
}
