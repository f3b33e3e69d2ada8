import { existsSync } from "node:fs";
import { timesOf } from "../../adapters/schedulers/entry.js";
import { schedulersInUse } from "../../adapters/schedulers/install.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

export async function examineScheduler(workspace: Workspace): Promise<string> {
  const again = 'Run "heartbeat install".';
  const [[name, scheduler] = []] = await schedulersInUse(workspace);
  if (!name || !scheduler)
    refuse("host", "Nothing schedules the pulse.", `${again} If "heartbeat run" does, ignore this.`);
  const { entry } =
    stored.installed.read(workspace) ??
    refuse("host", `There is a ${name} entry, but no record of what it holds.`, again);
  const gone = entry.command.slice(0, 2).find((path) => !existsSync(path));
  if (gone) refuse("host", `The ${name} entry runs ${gone}, which is gone, as after an upgrade of Node.`, again);
  const expected = scheduler.render(workspace, { ...entry, times: timesOf(readSnapshot(workspace).settings.schedule) });
  if (JSON.stringify(expected) !== JSON.stringify(await scheduler.installed(workspace)))
    refuse("host", `The ${name} entry or "schedule" has been changed.`, again);
  const obstacle = await scheduler.obstacle(workspace);
  return obstacle ? refuse("host", obstacle) : `installed in ${name}`;
}
