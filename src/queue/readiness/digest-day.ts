import { hostName } from "../../system/host-name.js";
import { lastTimeOfDay } from "../../system/time/time-of-day.js";
import { formatDay } from "../../system/time/zone.js";
import { isOffline } from "../../workspace/git/connection.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readHosts } from "../../workspace/state/hosts.js";
import { readState, writeState } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";

/** The local date of the last daily digest, and the moment up to which the owner has been told. */
export interface LastDigest {
  day: string;
  until: number;
}

export function digestDay({ digest, timezone }: Settings, now: number): string {
  return formatDay(lastTimeOfDay(digest.at, now, timezone), timezone);
}

/** A new workspace starts as if it had just had its digest, so its first is at the next `digest.at`. */
export function readLastDigest(workspace: Workspace, settings: Settings): LastDigest {
  const known = readState<LastDigest>(workspace, "digest");
  const mark = known ?? { day: digestDay(settings, workspace.now()), until: workspace.now() };
  if (!known) writeLastDigest(workspace, mark);
  // This host's own record is only its claim, and after a crash that digest may still be owed.
  const others = Array.from(readHosts(workspace, settings), ([name, { digest }]) =>
    name === hostName(workspace.env) ? mark : (digest ?? mark),
  );
  return others.reduce((latest, other) => (other.day > latest.day ? other : latest), mark);
}

export function writeLastDigest(workspace: Workspace, mark: LastDigest): void {
  writeState(workspace, "digest", mark);
}

/** The date is the digest's identity, so neither a clock change nor a new `digest.at` makes a second one. */
export function isDigestDue(workspace: Workspace, settings: Settings): boolean {
  return (
    !isOffline(workspace, settings) && digestDay(settings, workspace.now()) > readLastDigest(workspace, settings).day
  );
}
