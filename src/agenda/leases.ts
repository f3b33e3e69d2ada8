import { statSync, utimesSync } from "node:fs";
import { isStamped, type StampedItem } from "../queue/item.js";
import { openItem, type Queue } from "../queue/parse.js";
import { unlessMissing } from "../system/files.js";
import { isAlive, type ProcessName } from "../system/processes.js";
import { MINUTE, SECOND } from "../time/duration.js";
import { readState, readStates, removeState, statePath, writeState } from "../workspace/state.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Job, Outcome } from "./job.js";

export const RENEW_EVERY = 3 * SECOND;
const EXPIRES_AFTER = 2 * MINUTE;

/** A claim on an item. It is renewed by touching its file, which works on a full disk too. */
export interface Lease {
  job: Job;
  holder: ProcessName;
  since: number;
  /** Kept here until it is in HEARTBEAT.md, so that finished work outlasts a crash or a broken file. */
  outcome?: Outcome;
}

export function readLease(workspace: Workspace, id: string): Lease | undefined {
  return readState<Lease>(workspace, `leases/${id}`);
}

export function readLeases(workspace: Workspace): Lease[] {
  return readStates<Lease>(workspace, "leases");
}

export function writeLease(workspace: Workspace, lease: Lease): void {
  writeState(workspace, `leases/${lease.job.id}`, lease);
}

export function removeLease(workspace: Workspace, id: string): void {
  removeState(workspace, `leases/${id}`);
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

/** Items that say "running" with no lease behind it, as after .heartbeat/ was deleted. */
export function runningUnleased(queue: Queue, leases: Lease[]): StampedItem[] {
  const running = queue.items.filter(isStamped).filter((item) => item.status?.name === "running");
  return running.filter((item) => openItem(queue, item.id) === item && !leases.some(({ job }) => job.id === item.id));
}
