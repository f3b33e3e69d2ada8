import { chmodSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "plist";
import { refuse } from "../../system/error.js";
import { type Program, succeeded } from "../../workspace/run-program.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { entryName, type Scheduler, type Times } from "./entry.js";
import { installFiles, readFiles, removeFiles } from "./entry-files.js";
import { refusalOf, tryHostCommand } from "./host-command.js";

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

const TRIES = 40;

async function isLoaded(workspace: Workspace): Promise<boolean> {
  return succeeded((await tryHostCommand(workspace, ["launchctl", "print", target(entryName(workspace))])).ending);
}

/** bootout returns before the old job is gone, and until then bootstrap fails with error 5 or 37. */
async function bootstrap(workspace: Workspace, tries = TRIES): Promise<void> {
  // launchd refuses a file that others may write, and a job that was once disabled.
  chmodSync(plistPath(workspace), 0o644);
  await tryHostCommand(workspace, ["launchctl", "enable", target(entryName(workspace))]);
  const command: Program["command"] = ["launchctl", "bootstrap", domain(), plistPath(workspace)];
  for (let tried = 1; ; tried++) {
    const run = await tryHostCommand(workspace, command);
    if (succeeded(run.ending)) return;
    if (/failed: 125:|Could not find domain/.test(run.stderr))
      refuse(
        "host",
        "launchd runs your jobs only while you are logged in at the screen.",
        "Log in there, and try again.",
      );
    if (tried >= tries || !/failed: (5|37):/.test(run.stderr)) throw refusalOf(command, run);
    await sleep(500);
  }
}

async function install(workspace: Workspace, entry: SchedulerEntry): Promise<void> {
  const wasLoaded = await isLoaded(workspace);
  try {
    await installFiles(render(workspace, entry), async () => {
      if (wasLoaded) await tryHostCommand(workspace, ["launchctl", "bootout", target(entryName(workspace))]);
      await bootstrap(workspace);
    });
  } catch (error) {
    // The old file is back, and its job must not stay unloaded.
    if (wasLoaded) await bootstrap(workspace, 4).catch(() => undefined);
    throw error;
  }
}

export const launchd: Scheduler = {
  isAvailable: async () => process.platform === "darwin",
  render,
  installed: async (workspace, name) => readFiles([plistPath(workspace, name)]),
  install,
  async uninstall(workspace, name) {
    await tryHostCommand(workspace, ["launchctl", "bootout", target(name)]);
    removeFiles([plistPath(workspace, name)]);
  },
  obstacle: async (workspace) =>
    (await isLoaded(workspace)) ? undefined : 'The job is not loaded. Run "heartbeat install" again while logged in.',
};
