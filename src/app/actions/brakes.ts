import { setTimeout as sleep } from "node:timers/promises";
import { endOutages } from "../../adapters/runners/outages.js";
import { leaseState, readLeases } from "../../queue/progress/leases.js";
import { inPlace, refuse } from "../../system/error.js";
import { endTree } from "../../system/processes/process-tree.js";
import { count } from "../../system/text/text.js";
import { DAY, formatDuration } from "../../system/time/duration.js";
import { parseMoment } from "../../system/time/moment.js";
import { snoozeAlerts } from "../../workspace/alerts/alerts.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { readOwnPause, writePause } from "../../workspace/state/pause.js";
import { tagOf, type Workspace } from "../../workspace/workspace.js";

/** Starts nothing new. It needs no readable HEARTBEAT.md: a brake must always work. */
export function pause(workspace: Workspace, until?: string): number | undefined {
  const now = workspace.now();
  if (/^[\d.]+$/.test(until ?? ""))
    refuse("usage", `Not paused: "${until}" has no unit.`, `Write ${until}h or ${until}m.`);
  const read = (typed: string): number =>
    parseMoment(typed.replace(/^(for|until|till) /i, ""), lastGoodSettings(workspace).timezone, now);
  const end = until === undefined ? undefined : inPlace("Not paused:", "usage", () => read(until));
  if (end !== undefined && end <= now)
    refuse("usage", `Not paused: "${until}" has passed.`, "Name a later time, or a span such as 2h.");
  writePause(workspace, { since: now, until: end });
  return end;
}

/** Ends a pause, and lets runners that were held for a login or a limit be tried again. Says whether either applied. */
export function resume(workspace: Workspace): boolean {
  const wasPaused = readOwnPause(workspace) !== undefined;
  writePause(workspace, undefined);
  return endOutages(workspace) > 0 || wasPaused;
}

/** Pauses, and ends all running work with its whole process tree. Gives the ids of the items that were running. */
export async function kill(workspace: Workspace): Promise<string[]> {
  writePause(workspace, { since: workspace.now(), killed: true });
  return endWork(workspace);
}

/** The second half of a kill, once its pause is written. */
export async function endWork(workspace: Workspace): Promise<string[]> {
  const ids = readLeases(workspace).flatMap(({ job, outcome }) => (outcome ? [] : job.id));
  // A worker between two programs would start the second, so this goes on until each has put its item back.
  for (let round = 0; round < 50; round++) {
    await Promise.all(["work", "triage", "tick", "reflect"].map((purpose) => endTree(tagOf(workspace, purpose))));
    if (readLeases(workspace).every((lease) => leaseState(workspace, lease) === "dead")) break;
    await sleep(100);
  }
  return ids;
}

/** Stops alerts from being repeated, for a day unless `until` says otherwise. Gives what to tell the owner. */
export function snooze(workspace: Workspace, words: string[]): string {
  const ids = words.filter((word) => /^[\da-f]{5}$/.test(word));
  const typed = words
    .filter((word) => !ids.includes(word))
    .join(" ")
    .replace(/^(for|until) /i, "");
  const now = workspace.now();
  const until = typed ? parseMoment(typed, lastGoodSettings(workspace).timezone, now) : now + DAY;
  if (until <= now) refuse("usage", `"${typed}" has passed.`, "Name a later time, or a span such as 3h.");
  const { length } = snoozeAlerts(workspace, ids, until);
  if (length === 0) return ids.length > 0 ? "That alert is over." : "No alert is being repeated.";
  return `Snoozed ${count(length, "alert")} for ${formatDuration(until - now)}. You still hear when it is over or gets worse.`;
}
