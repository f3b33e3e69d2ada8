import { statSync, utimesSync } from "node:fs";
import { unlessMissing } from "../../system/files/files.js";
import { isThisHost } from "../../system/host-name.js";
import { isAlive } from "../../system/processes/processes.js";
import { MINUTE, SECOND } from "../../system/time/duration.js";
import { isNameTaken, isOffline } from "../../workspace/git/connection.js";
import type { Lease } from "../../workspace/state/shapes.js";
import { statePath } from "../../workspace/state/state.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { isStamped, type StampedItem } from "../format/item.js";
import { openItem } from "../format/parse.js";
import type { Snapshot } from "../store/snapshot.js";

export const RENEW_EVERY = 3 * SECOND;
const EXPIRES_AFTER = 2 * MINUTE;

export function readLease(workspace: Workspace, id: string): Lease | undefined {
  return stored.leases.at(id).read(workspace);
}

export function readLeases(workspace: Workspace): Lease[] {
  return stored.leases.readAll(workspace);
}

export function writeLease(workspace: Workspace, lease: Lease): void {
  stored.leases.at(lease.job.id).write(workspace, lease);
}

export function removeLease(workspace: Workspace, id: string): void {
  stored.leases.at(id).remove(workspace);
}

export function renewLease(workspace: Workspace, id: string): void {
  unlessMissing(() => utimesSync(statePath(workspace, "leases", `${id}.json`), new Date(), new Date()));
}

export function leaseState(workspace: Workspace, lease: Lease): "held" | "finished" | "dead" | "expired" {
  if (lease.outcome) return "finished";
  if (!isAlive(lease.holder)) return "dead";
  const renewed = statSync(statePath(workspace, "leases", `${lease.job.id}.json`), { throwIfNoEntry: false })?.mtimeMs;
  return Date.now() - (renewed ?? Date.now()) > EXPIRES_AFTER ? "expired" : "held";
}

export function freeSlots(leases: Lease[], concurrency: number): number {
  return Math.max(0, concurrency - leases.filter(({ outcome }) => !outcome).length);
}

/** Items that say "running" with nothing behind it: no lease here, or another host's claim that has lapsed. */
export function runningUnleased(workspace: Workspace, { queue, settings }: Snapshot, leases: Lease[]): StampedItem[] {
  if (isNameTaken(workspace, settings)) return [];
  const leased = new Set(leases.map(({ job }) => job.id));
  return queue.items.filter(isStamped).filter((item) => {
    if (item.status?.name !== "running" || leased.has(item.id) || openItem(queue, item.id) !== item) return false;
    const { host, until = Number.POSITIVE_INFINITY } = item.status;
    return isThisHost(workspace.env, host) || (until <= workspace.now() && !isOffline(workspace, settings));
  });
}
