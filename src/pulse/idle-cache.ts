import { statSync } from "node:fs";
import { join } from "node:path";
import { isRaised } from "../workspace/state/alerts.js";
import { hasState, readState, stateNames } from "../workspace/state/state.js";
import type { Workspace } from "../workspace/workspace.js";

/** What the last full look at HEARTBEAT.md found. While it holds, a pulse loads no parser at all. */
export interface IdleCache {
  stamp: string;
  lookedAt: number;
  lookAgainAt: number;
  zone: string;
  /** What else each beat has to ask. */
  asks: { chat?: boolean; remote?: string | undefined };
  /** Masked, so that no secret is kept here. */
  ping?: string | undefined;
  /** The sources of the open items. */
  openSources: string[];
}

/** Any write changes it. Whether the content asks for anything is then decided by a full look. */
export function fileStamp(workspace: Workspace): string {
  const stamps = ["HEARTBEAT.md", ".env"].map((name) => {
    const stats = statSync(join(workspace.dir, name), { bigint: true, throwIfNoEntry: false });
    return `${stats?.ino}/${stats?.size}/${stats?.ctimeNs}`;
  });
  return stamps.join(" ");
}

export function readIdleCache(workspace: Workspace): IdleCache | undefined {
  return readState<IdleCache>(workspace, "outlook");
}

export function hasWaitingFiles(workspace: Workspace, folders = ["spool", "leases", "outbox"]): boolean {
  return folders.some((folder) => stateNames(workspace, folder).length > 0);
}

export function isCacheFresh(workspace: Workspace, outlook: IdleCache): boolean {
  const now = workspace.now();
  return (
    now >= outlook.lookedAt &&
    now < outlook.lookAgainAt &&
    outlook.stamp === fileStamp(workspace) &&
    !hasState(workspace, "uncommitted") &&
    !isRaised(workspace, "stages") &&
    !hasWaitingFiles(workspace)
  );
}
