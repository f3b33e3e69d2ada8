import { hostName } from "../../system/host-name.js";
import { lastTimeOfDay } from "../../system/time/time-of-day.js";
import { formatDay } from "../../system/time/zone.js";
import { isOffline } from "../../workspace/git/connection.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readHosts } from "../../workspace/state/hosts.js";
import type { LastDigest } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

export function digestDay({ digest, timezone }: Settings, now: number): string {
  return formatDay(lastTimeOfDay(digest.at, now, timezone), timezone);
}

/** A new workspace starts as if it had just had its digest, so its first is at the next `digest.at`. */
export function readLastDigest(workspace: Workspace, settings: Settings): LastDigest {
  const mark = stored.lastDigest.read(workspace) ?? {
    day: digestDay(settings, workspace.now()),
    until: workspace.now(),
  };
  // This host's own record is only its claim, and after a crash that digest may still be pending.
  const others = Array.from(readHosts(workspace, settings), ([name, { digest }]) =>
    name === hostName(workspace.env) ? mark : (digest ?? mark),
  );
  return others.reduce((latest, other) => (other.day > latest.day ? other : latest), mark);
}

export function writeLastDigest(workspace: Workspace, mark: LastDigest): void {
  stored.lastDigest.write(workspace, mark);
}

/** The date is the digest's identity, so neither a clock change nor a new `digest.at` makes a second one. */
export function isDigestDue(workspace: Workspace, settings: Settings): boolean {
  const last = readLastDigest(workspace, settings);
  if (!stored.lastDigest.read(workspace)) writeLastDigest(workspace, last);
  return !isOffline(workspace, settings) && digestDay(settings, workspace.now()) > last.day;
}
