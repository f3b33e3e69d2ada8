import { HeartbeatError } from "../../system/error.js";
import type { Settings } from "../settings/settings.js";
import { clearAlert, isRaised, raiseTrouble } from "../state/alerts.js";
import type { Workspace } from "../workspace.js";

const TROUBLE = "sync";

export const OFFLINE_NOTE = "The remote is out of reach, so only what is pinned to this host runs.";

/** Whether the last attempt to reach the remote, or to merge with it, failed. */
export function isOffline(workspace: Workspace, { sync }: Pick<Settings, "sync">): boolean {
  return sync !== undefined && isRaised(workspace, TROUBLE);
}

export function noteOffline(workspace: Workspace, cause: string): void {
  raiseTrouble(
    workspace,
    TROUBLE,
    `This host cannot sync. It collects findings, runs only what is pinned to it, and catches up later. ${cause}`.trim(),
  );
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
