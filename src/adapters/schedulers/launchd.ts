import { build } from "plist";
import { succeeded } from "../../workspace/run-program.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { entryName, type Scheduler, type Times } from "./entry.js";
import { installFiles, readFiles, removeFiles } from "./entry-files.js";
import { hostCommand, tryHostCommand } from "./host-command.js";

function plistPath(workspace: Workspace, name = entryName(workspace)): string {
  return resolvePath(workspace, `~/Library/LaunchAgents/${name}.plist`);
}

/** launchd has no lists or steps, so each combination is an entry of its own. */
function intervalsOf({ minute, hour, day, month, weekday }: Times): Record<string, number>[] {
  return Object.entries({ Minute: minute, Hour: hour, Day: day, Month: month, Weekday: weekday }).reduce<
    Record<string, number>[]
  >(
    (intervals, [key, values]) =>
      values ? intervals.flatMap((interval) => values.map((value) => ({ ...interval, [key]: value }))) : intervals,
    [{}],
  );
}

function render(workspace: Workspace, entry: SchedulerEntry): Record<string, string> {
  const job = {
    Label: entryName(entry),
    ProgramArguments: entry.command,
    EnvironmentVariables: entry.env,
    StartCalendarInterval: intervalsOf(entry.times),
    // The later stages go on after the pulse has returned.
    AbandonProcessGroup: true,
  };
  return { [plistPath(workspace)]: `${build(job)}\n` };
}

const domain = (): string => `gui/${process.getuid?.()}`;
const target = (name: string): string => `${domain()}/${name}`;

export const launchd: Scheduler = {
  isAvailable: async () => process.platform === "darwin",
  render,
  installed: async (workspace, name) => readFiles([plistPath(workspace, name)]),
  install: (workspace, entry) =>
    installFiles(render(workspace, entry), async () => {
      await tryHostCommand(workspace, ["launchctl", "bootout", target(entryName(workspace))]);
      await hostCommand(workspace, ["launchctl", "bootstrap", domain(), plistPath(workspace)]);
    }),
  async uninstall(workspace, name) {
    await tryHostCommand(workspace, ["launchctl", "bootout", target(name)]);
    removeFiles([plistPath(workspace, name)]);
  },
  async obstacle(workspace) {
    const { ending } = await tryHostCommand(workspace, ["launchctl", "print", target(entryName(workspace))]);
    return succeeded(ending) ? undefined : 'The job is not loaded. Run "heartbeat install" again while logged in.';
  },
};
