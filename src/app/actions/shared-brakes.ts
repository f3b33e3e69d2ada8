import { existsSync } from "node:fs";
import { join } from "node:path";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { deletePause, fetchPause, peekPause, pushPause } from "../../queue/sync/pause-branch.js";
import { explain, HeartbeatError, refuse } from "../../system/error.js";
import { hostName } from "../../system/host-name.js";
import { logOf } from "../../workspace/journal/log.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { readOwnPause, readSharedPause, writePause, writeSharedPause } from "../../workspace/state/pause.js";
import type { Workspace } from "../../workspace/workspace.js";
import { endWork, kill, pause, resume } from "./brakes.js";

/** Only `sync` is read, so no .env is needed. Where the settings are past reading, the hosts' records show that it syncs. */
export function remoteName(workspace: Workspace): string | undefined {
  const passive = { ...workspace, env: { ...workspace.env }, isPassive: true };
  const isShared = (): boolean => !usableSnapshot(passive) && existsSync(join(workspace.dir, "hosts"));
  return lastGoodSettings(passive).sync?.remote ?? (isShared() ? "origin" : undefined);
}

/** This host stops first, and stays stopped if the others cannot be told. With no sync there are no others. */
async function onAllHosts<T>(workspace: Workspace, brake: () => T): Promise<Awaited<T>> {
  const before = readOwnPause(workspace);
  const result = await brake();
  const [remote, own] = [remoteName(workspace), readOwnPause(workspace)];
  if (!remote || !own) return result;
  const shared = await pushPause(workspace, remote, own).catch((error) =>
    refuse(
      "git",
      `Only ${hostName(workspace.env)} is stopped, since ${remote} did not take it. ${explain(error)}`,
      "Try again, or stop each host there.",
    ),
  );
  writeSharedPause(workspace, shared);
  // So that a resume from any other host ends it here too.
  writePause(workspace, before);
  return result;
}

export function pauseAll(workspace: Workspace, until?: string): Promise<number | undefined> {
  return onAllHosts(workspace, () => pause(workspace, until));
}

export function killAll(workspace: Workspace): Promise<string[]> {
  return onAllHosts(workspace, () => kill(workspace));
}

/** Ends the pause of all hosts, and this host's own. Says whether anything was held. */
export async function resumeAll(workspace: Workspace): Promise<boolean> {
  const remote = remoteName(workspace);
  const wasShared =
    remote !== undefined &&
    (await deletePause(workspace, remote).catch((error) =>
      refuse("git", `Nothing is resumed, since ${remote} did not take it. ${explain(error)}`, "Try again."),
    ));
  writeSharedPause(workspace, undefined);
  return resume(workspace) || wasShared;
}

/** Obeys what another host has asked of all. While the remote is away, the last word stands. Says whether it changed. */
export async function followSharedPause(workspace: Workspace, remote: string): Promise<boolean> {
  try {
    const known = readSharedPause(workspace)?.tip;
    const tip = await peekPause(workspace, remote);
    if (tip === known) return false;
    const shared = tip ? await fetchPause(workspace, remote) : undefined;
    writeSharedPause(workspace, shared);
    if (shared?.killed) await endWork(workspace);
    return true;
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    // The sync beside this tells the owner of a remote that is away.
    logOf(workspace).warn({ err: error }, "The remote was not asked for a pause of all hosts");
    return false;
  }
}
