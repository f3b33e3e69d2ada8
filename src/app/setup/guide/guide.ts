import { install, planInstallation } from "../../../adapters/schedulers/install.js";
import { readSnapshot } from "../../../queue/store/snapshot.js";
import { explain, HeartbeatError } from "../../../system/error.js";
import { inEnglish } from "../../../system/time/schedule-english.js";
import { stored } from "../../../workspace/state/stored.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { chooseRunner } from "./choose-runner.js";
import { type ChannelFlags, connectChannel } from "./connect-channel.js";
import type { Dialogue } from "./dialogue.js";
import { type StarterFlags, starterSteps } from "./starters.js";

/** A flag answers its step's question. */
export interface GuideFlags extends ChannelFlags, StarterFlags {
  runner?: string;
  install?: boolean;
  pulse?: boolean;
}

export function isScheduled(workspace: Workspace): boolean {
  return stored.installed.read(workspace)?.entry.dir === workspace.dir;
}

async function schedulePulses(workspace: Workspace, { ask, say, warn }: Dialogue, wanted?: boolean): Promise<void> {
  if (wanted === undefined && isScheduled(workspace)) return say("The schedule is installed already.");
  const { settings } = readSnapshot(workspace);
  const when = inEnglish(settings.schedule).replace(/^./, (first) => first.toLowerCase());
  if (!(wanted ?? (await ask?.confirm(`Install the schedule? This machine then runs a pulse ${when}.`)))) return;
  const planned = await planInstallation(workspace, settings);
  const { obstacles } = await install(workspace, planned);
  say(`Installed in ${planned.scheduler}: a pulse ${when}. "heartbeat uninstall" removes it.`);
  for (const obstacle of obstacles) warn(obstacle);
}

/**
 * Each step saves its own result and leaves alone what is set up, so the guide can be stopped anywhere and run
 * again. A step that fails does not hold up the others.
 */
export async function guide(
  workspace: Workspace,
  dialogue: Dialogue,
  flags: GuideFlags,
  isNew: boolean,
): Promise<{ failed: boolean; wantsPulse: boolean }> {
  let failed = false;
  for (const step of [
    () => chooseRunner(workspace, dialogue, flags.runner, isNew),
    () => connectChannel(workspace, dialogue, flags),
    ...starterSteps(workspace, dialogue, flags),
    () => schedulePulses(workspace, dialogue, flags.install),
  ]) {
    await step().catch((error) => {
      workspace.signal?.throwIfAborted();
      if (!(error instanceof HeartbeatError)) throw error;
      dialogue.warn(workspace.mask(explain(error)));
      failed = true;
    });
    workspace.signal?.throwIfAborted();
  }
  return { failed, wantsPulse: flags.pulse ?? (await dialogue.ask?.confirm("Run a pulse now?")) ?? false };
}
