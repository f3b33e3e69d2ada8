import { hostName } from "../../system/host-name.js";
import { DAY, HOUR, isAhead } from "../../system/time/duration.js";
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

/** This host's last digest, unless its time came from a clock that ran ahead. */
function ownLastDigest(workspace: Workspace): LastDigest | undefined {
  const last = stored.lastDigest.read(workspace);
  const known = [last, last?.other, last?.beforeGap].flatMap((each) =>
    each && !isAhead(each.until, workspace.now()) ? each : [],
  );
  return known.sort((a, b) => b.until - a.until)[0];
}

/** A new workspace starts as if it had just had its digest, so its first is at the next `digest.at`. */
export function readLastDigest(workspace: Workspace, settings: Settings): LastDigest {
  const now = workspace.now();
  const own = ownLastDigest(workspace) ?? { day: digestDay(settings, now), until: now };
  // This host's own record is only its claim, and after a crash that digest may still be owed.
  const others = Array.from(readHosts(workspace, settings), ([name, { digest }]) =>
    name === hostName(workspace.env) || !digest || digest.until > now + HOUR ? own : digest,
  );
  return others.reduce((latest, other) => (other.day > latest.day ? other : latest), own);
}

export function writeLastDigest(workspace: Workspace, { day, until }: LastDigest): void {
  const before = ownLastDigest(workspace) ?? stored.lastDigest.read(workspace);
  const other = before && { day: before.day, until: before.until };
  const beforeGap = other && until - other.until > 7 * DAY ? other : stored.lastDigest.read(workspace)?.beforeGap;
  stored.lastDigest.write(workspace, { day, until, other, beforeGap });
}

/** The date is the digest's identity, so neither a clock change nor a new `digest.at` makes a second one. */
export function isDigestDue(workspace: Workspace, settings: Settings): boolean {
  const last = readLastDigest(workspace, settings);
  if (!ownLastDigest(workspace)) writeLastDigest(workspace, last);
  return !isOffline(workspace, settings) && digestDay(settings, workspace.now()) > last.day;
}
