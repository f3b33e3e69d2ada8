import { statSync } from "node:fs";
import { join } from "node:path";
import { isRaised } from "../workspace/alerts/alerts.js";
import type { IdleCache } from "../workspace/state/shapes.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";

/** Any write changes it. Whether the content asks for anything is then decided by a scan. */
export function fileStamp(workspace: Workspace): string {
  const stamps = ["HEARTBEAT.md", ".env"].map((name) => {
    const stats = statSync(join(workspace.dir, name), { bigint: true, throwIfNoEntry: false });
    return `${stats?.ino}/${stats?.size}/${stats?.ctimeNs}`;
  });
  return stamps.join(" ");
}

function hasWaitingFiles(workspace: Workspace): boolean {
  return [stored.spool, stored.leases, stored.outbox, stored.merges].some((kind) => kind.keys(workspace).length > 0);
}

export function isCacheFresh(workspace: Workspace, cache: IdleCache): boolean {
  const now = workspace.now();
  return (
    now >= cache.lookedAt &&
    now < cache.lookAgainAt &&
    cache.stamp === fileStamp(workspace) &&
    !stored.pendingCommit.exists(workspace) &&
    !stored.pendingChange.exists(workspace) &&
    !isRaised(workspace, "stages") &&
    !hasWaitingFiles(workspace)
  );
}
