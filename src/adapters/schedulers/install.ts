import { refuse } from "../../system/error.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { alarmObstacle } from "./alarm.js";
import { cron } from "./cron.js";
import { entryFor, entryName, type Scheduler } from "./entry.js";
import { launchd } from "./launchd.js";
import { launcherOf, removeLauncher, writeAlarm, writeLauncher } from "./launcher.js";
import { placeOf } from "./problems.js";
import { protectedFolderWarning } from "./protected-folder.js";
import { systemd } from "./systemd.js";

// In order of preference. On macOS only launchd's jobs can open the keychain, where the CLIs keep their login.
const SCHEDULERS: Record<string, Scheduler> = { launchd, cron, systemd };

type Installation = Stored<"installed">;

/** The schedulers that have an entry for this workspace. One that may not be asked has none of ours. */
export async function schedulersInUse(
  workspace: Workspace,
  name = entryName(workspace),
): Promise<[string, Scheduler][]> {
  const all = Object.entries(SCHEDULERS);
  const entries = await Promise.all(all.map(([, scheduler]) => scheduler.installed(workspace, name).catch(() => ({}))));
  return all.filter((_, index) => Object.keys(entries[index] ?? {}).length > 0);
}

/** The entry from before this folder moved. A copy of a workspace has none: that entry is still the original's. */
function formerEntry(workspace: Workspace): SchedulerEntry | undefined {
  const entry = stored.installed.read(workspace)?.entry;
  return entry && ["moved", "linked"].includes(placeOf(workspace, entry)) ? entry : undefined;
}

async function choose(workspace: Workspace, wanted: string | undefined): Promise<[string, Scheduler]> {
  const all = Object.entries(SCHEDULERS);
  if (wanted !== undefined) {
    const named = all.find(([name]) => name === wanted);
    if (named) return named;
    refuse("usage", `--scheduler "${wanted}" is not known.`, "Choose cron, systemd or launchd.");
  }
  const former = formerEntry(workspace);
  const [inUse] = [
    ...(await schedulersInUse(workspace)),
    ...(former ? await schedulersInUse(workspace, entryName(former)) : []),
  ];
  if (inUse) return inUse;
  for (const pair of all) if (await pair[1].isAvailable(workspace)) return pair;
  refuse(
    "host",
    "This host has no cron, systemd user manager or launchd.",
    'Install cron, or keep "heartbeat run" going.',
  );
}

export async function planInstallation(
  workspace: Workspace,
  { schedule, timezone }: Settings,
  wanted?: string,
): Promise<Installation & { files: Record<string, string> }> {
  const [name, scheduler] = await choose(workspace, wanted);
  const entry = entryFor(workspace, schedule, timezone);
  return { scheduler: name, entry, files: scheduler.render(workspace, entry) };
}

/** Gives the schedulers that had it. */
async function removeEntry(workspace: Workspace, name: string, except?: string): Promise<string[]> {
  const inUse = (await schedulersInUse(workspace, name)).filter(([scheduler]) => scheduler !== except);
  for (const [, scheduler] of inUse) await scheduler.uninstall(workspace, name);
  return inUse.map(([scheduler]) => scheduler);
}

async function removeFormerEntry(workspace: Workspace): Promise<string[]> {
  const former = formerEntry(workspace);
  if (!former) return [];
  const removed = await removeEntry(workspace, entryName(former));
  removeLauncher(former);
  return removed;
}

/**
 * Leaves exactly one entry for the workspace, in one scheduler. Gives what would still keep it from working, and the
 * folder whose entry it replaced.
 */
export async function install(
  workspace: Workspace,
  { scheduler: name, entry }: Installation,
): Promise<{ obstacles: string[]; replaced: string | undefined }> {
  await SCHEDULERS[name]?.install(workspace, entry);
  writeLauncher(workspace, entry, name);
  const replaced = (await removeFormerEntry(workspace)).length > 0 ? formerEntry(workspace)?.dir : undefined;
  stored.installed.write(workspace, { scheduler: name, entry });
  await removeEntry(workspace, entryName(workspace), name);
  const obstacles = [
    await SCHEDULERS[name]?.obstacle(workspace),
    alarmObstacle(workspace, entry),
    protectedFolderWarning(workspace, { scheduler: name, entry }),
  ];
  return { obstacles: obstacles.flatMap((text) => text ?? []), replaced };
}

/** Gives the schedulers from which an entry was removed. */
export async function uninstall(workspace: Workspace): Promise<string[]> {
  const removed = [...(await removeEntry(workspace, entryName(workspace))), ...(await removeFormerEntry(workspace))];
  const entry = stored.installed.read(workspace)?.entry;
  if (entry?.dir === workspace.dir) removeLauncher(entry);
  stored.installed.remove(workspace);
  return [...new Set(removed)];
}

/** Writes the launcher's alarm anew, from the channels as they are now. */
export function prepareAlarm(workspace: Workspace): void {
  const installed = stored.installed.read(workspace);
  const launcher = installed && placeOf(workspace, installed.entry) !== "other" && launcherOf(installed.entry);
  if (launcher) writeAlarm(workspace, launcher, installed.scheduler);
}
