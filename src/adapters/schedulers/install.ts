import { refuse } from "../../system/error.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { cron } from "./cron.js";
import { entryFor, type Scheduler } from "./entry.js";
import { launchd } from "./launchd.js";
import { systemd } from "./systemd.js";

// In order of preference. On macOS only launchd's jobs can open the keychain, where the CLIs keep their login.
const SCHEDULERS: Record<string, Scheduler> = { launchd, cron, systemd };

type Installation = Stored<"installed">;

/** The schedulers that have an entry for this workspace. One that may not be asked has none of ours. */
export async function schedulersInUse(workspace: Workspace): Promise<[string, Scheduler][]> {
  const all = Object.entries(SCHEDULERS);
  const entries = await Promise.all(all.map(([, scheduler]) => scheduler.installed(workspace).catch(() => ({}))));
  return all.filter((_, index) => Object.keys(entries[index] ?? {}).length > 0);
}

async function choose(workspace: Workspace, wanted: string | undefined): Promise<[string, Scheduler]> {
  const all = Object.entries(SCHEDULERS);
  if (wanted !== undefined) {
    const named = all.find(([name]) => name === wanted);
    if (named) return named;
    refuse("usage", `--scheduler "${wanted}" is not known.`, "Choose cron, systemd or launchd.");
  }
  const [inUse] = await schedulersInUse(workspace);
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

/** Leaves exactly one entry for the workspace, in one scheduler. Gives what would still keep it from firing. */
export async function install(
  workspace: Workspace,
  { scheduler: name, entry }: Installation,
): Promise<string | undefined> {
  await SCHEDULERS[name]?.install(workspace, entry);
  stored.installed.write(workspace, { scheduler: name, entry });
  for (const [other, scheduler] of await schedulersInUse(workspace))
    if (other !== name) await scheduler.uninstall(workspace);
  return SCHEDULERS[name]?.obstacle(workspace);
}

/** Gives the schedulers from which an entry was removed. */
export async function uninstall(workspace: Workspace): Promise<string[]> {
  const inUse = await schedulersInUse(workspace);
  for (const [, scheduler] of inUse) await scheduler.uninstall(workspace);
  stored.installed.remove(workspace);
  return inUse.map(([name]) => name);
}
