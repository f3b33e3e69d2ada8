import type { Hold } from "../../adapters/runners/outages.js";
import { hostName, shortName } from "../../system/host-name.js";
import { HOUR, hasElapsed } from "../../system/time/duration.js";
import { clearAlert, raiseTrouble } from "../../workspace/alerts/alerts.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Item } from "../format/item.js";

// What this host last learned from the engine, so that nothing which only reads depends on the database.

export type FleetRecord = Stored<"fleet">;

/** Workers of the first release give no sign of life, and can be found only by offering them a job. */
const OFFER_AGAIN_AFTER = HOUR;

export function readFleet(workspace: Workspace): FleetRecord | undefined {
  return stored.fleet.read(workspace);
}

export function writeFleet(workspace: Workspace, fleet: FleetRecord): void {
  stored.fleet.write(workspace, fleet);
}

/** The tag or name that a worker needs for this item. Null is any worker. */
export function tagFor({ env }: Workspace, { host }: Pick<Item, "host">): string | null {
  if (!host) return null;
  return host === "here" ? hostName(env) : shortName(host);
}

export function hasTag({ name, tags }: { name: string; tags: string[] }, tag: string | null): boolean {
  return tag === null || tag === name || tags.includes(tag);
}

function keyOf(tag: string | null): string {
  return tag === null ? "any" : `tag-${tag}`;
}

export function missingWorkerNote(tag: string | null): string {
  return tag === null
    ? 'No worker is taking jobs, so the work waits. Start one with "heartbeat worker".'
    : `No worker has the tag or name "${tag}", so its work waits. Start one with "heartbeat worker --tags ${tag}", or change the item's "host".`;
}

/** The tags whose jobs were taken back because no worker came for them. */
export function readMissingTags(workspace: Workspace): (string | null)[] {
  return stored.missingWorkers.readAll(workspace).map(({ tag }) => tag);
}

export function noteMissingWorker(workspace: Workspace, tag: string | null): void {
  stored.missingWorkers.at(keyOf(tag)).write(workspace, { tag, at: workspace.now() });
  raiseTrouble(workspace, `workers/${keyOf(tag)}`, missingWorkerNote(tag));
}

export function clearMissingWorker(workspace: Workspace, tag: string | null): void {
  clearAlert(workspace, `workers/${keyOf(tag)}`);
  stored.missingWorkers.at(keyOf(tag)).remove(workspace);
}

/** Gives a function that says whether an item is held back, with no slot and no reservation, for want of a worker. */
export function workerHoldReader(workspace: Workspace): (item: Item) => Hold | undefined {
  const holds = new Map(
    stored.missingWorkers
      .readAll(workspace)
      .filter(({ at }) => !hasElapsed(OFFER_AGAIN_AFTER, at, workspace.now()))
      .map(({ tag }) => [tag, { note: missingWorkerNote(tag), lacksWorker: true }]),
  );
  return (item) => holds.get(tagFor(workspace, item));
}
