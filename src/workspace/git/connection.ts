import { HeartbeatError } from "../../system/error.js";
import { clearAlert, isRaised, raiseTrouble } from "../alerts/alerts.js";
import type { Settings } from "../settings/settings.js";
import type { Workspace } from "../workspace.js";

const TROUBLE = "sync";
const NAME_TROUBLE = "name";

export const OFFLINE_NOTE = "The remote is out of reach, so only what is pinned to this host runs.";

export const NAME_TAKEN_NOTE = "Another machine has this host's name, so nothing runs here.";

/** Whether another clone holds this host's name. Then not even what is pinned to that name is this one's. */
export function isNameTaken(workspace: Workspace, { sync }: Pick<Settings, "sync">): boolean {
  return sync !== undefined && isRaised(workspace, NAME_TROUBLE);
}

export function noteNameTaken(workspace: Workspace, name: string, folder: string | undefined): void {
  const other = folder && folder !== workspace.dir ? `Another machine or clone, in ${folder},` : "Another machine";
  const remedy =
    'Give this one a name of its own, with HEARTBEAT_HOST=NAME in its .env. If it replaces the other, run "heartbeat sync --take-over" in it.';
  raiseTrouble(
    workspace,
    NAME_TROUBLE,
    `${other} has the host name "${name}", so nothing runs in ${workspace.dir} on this one. ${remedy}`,
  );
}

export function noteNameOurs(workspace: Workspace): void {
  clearAlert(workspace, NAME_TROUBLE);
}

/** Whether this host can claim nothing: the last attempt to reach the remote or to merge with it failed, or its name is taken. */
export function isOffline(workspace: Workspace, { sync }: Pick<Settings, "sync">): boolean {
  return (sync !== undefined && isRaised(workspace, TROUBLE)) || isNameTaken(workspace, { sync });
}

export function noteOffline(workspace: Workspace, cause: string): void {
  const outlook = workspace.isPassive
    ? 'This clone cannot sync, so its changes reach no host until you run "heartbeat sync".'
    : "This host cannot sync. It collects findings, runs only what is pinned to it, and catches up later.";
  raiseTrouble(workspace, TROUBLE, `${outlook} ${cause}`.trim());
}

export function noteOnline(workspace: Workspace): void {
  clearAlert(workspace, TROUBLE);
}

/** A change that needs the remote's consent was not made. The owner has been told already. */
export class Offline extends HeartbeatError {
  constructor() {
    super("git", OFFLINE_NOTE, '"heartbeat status" says why.');
  }
}
