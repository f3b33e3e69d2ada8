import { readPulseMemory } from "../../adapters/predicates/memory.js";
import { explain } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { remoteOf } from "../../workspace/git/remote.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

const PATIENCE = 10 * SECOND;

/** The workspace, marked as passive if it syncs and no pulse has run or is scheduled here. */
export function markIfPassive(workspace: Workspace): Workspace {
  if (stored.installed.read(workspace) || readPulseMemory(workspace).lastPulse) return workspace;
  // Settings are cached by environment, and those with stand-ins must not serve an unmarked workspace.
  const passive = { ...workspace, env: { ...workspace.env }, isPassive: true };
  return lastGoodSettings(passive).sync ? passive : workspace;
}

/** Brings a passive clone up to the remote, and commits and pushes nothing. Says why, if it may still be behind. */
export async function catchUp(workspace: Workspace): Promise<string | undefined> {
  const settings = lastGoodSettings(workspace);
  if (!workspace.isPassive || !settings.sync) return undefined;
  const { remote } = settings.sync;
  const { fastForward } = await import("./exchange.js");
  try {
    const isLevel = await withRepository(workspace, async () => {
      const hurried = await remoteOf({ ...workspace, signal: AbortSignal.timeout(PATIENCE) }, remote);
      return fastForward(workspace, await hurried.fetch(), settings.timezone);
    });
    return isLevel ? undefined : `This clone has changes that ${remote} lacks. Exchange them with "heartbeat sync".`;
  } catch (error) {
    return `This may be out of date, since nothing could be fetched from ${remote}. ${oneLine(explain(error), 200)}`;
  }
}
