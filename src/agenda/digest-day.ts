import { hostName } from "../system/host-name.js";
import { lastTimeOfDay } from "../time/time-of-day.js";
import { formatDay } from "../time/zone.js";
import type { Settings } from "../workspace/settings.js";
import { readState, writeState } from "../workspace/state.js";
import { isOffline } from "../workspace/sync/connection.js";
import { readHosts } from "../workspace/sync/hosts.js";
import type { Workspace } from "../workspace/workspace.js";

/** The local date of the last daily digest, and the moment up to which the owner has been told. */
export interface DigestMark {
  day: string;
  until: number;
}

export function digestDay({ digest, timezone }: Settings, now: number): string {
  return formatDay(lastTimeOfDay(digest.at, now, timezone), timezone);
}

/** A new workspace starts as if it had just had its digest, so its first is at the next `digest.at`. */
export function readDigestMark(workspace: Workspace, settings: Settings): DigestMark {
  const known = readState<DigestMark>(workspace, "digest");
  const mark = known ?? { day: digestDay(settings, workspace.now()), until: workspace.now() };
  if (!known) writeDigestMark(workspace, mark);
  // This host's own record is only its claim, and after a crash that digest may still be owed.
  const others = Array.from(readHosts(workspace, settings), ([name, { digest }]) =>
    name === hostName(workspace.env) ? mark : (digest ?? mark),
  );
  return others.reduce((latest, other) => (other.day > latest.day ? other : latest), mark);
}

export function writeDigestMark(workspace: Workspace, mark: DigestMark): void {
  writeState(workspace, "digest", mark);
}

/** The date is the digest's identity, so neither a clock change nor a new `digest.at` makes a second one. */
export function isDigestDue(workspace: Workspace, settings: Settings): boolean {
  return (
    !isOffline(workspace, settings) && digestDay(settings, workspace.now()) > readDigestMark(workspace, settings).day
  );
}
