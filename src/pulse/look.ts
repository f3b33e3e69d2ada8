import { agendaOf, lacksRunnerNote } from "../agenda/agenda.js";
import { isDue, needsModel } from "../agenda/findings.js";
import { postIssueUpdates } from "../agenda/issues.js";
import { freeSlots, leaseState, readLeases, runningUnleased } from "../agenda/leases.js";
import { turnsOf } from "../agenda/routines.js";
import { isOpen } from "../queue/item.js";
import { candidatesFor } from "../runners/choice.js";
import { gatekeeper } from "../runners/gate.js";
import { explain, HeartbeatError } from "../system/error.js";
import { isThisHost } from "../system/host-name.js";
import { HOUR } from "../time/duration.js";
import { nextTimeOfDay } from "../time/time-of-day.js";
import { readSettled } from "../workspace/change-queue.js";
import { listenerIn } from "../workspace/channel-settings.js";
import { readOwed } from "../workspace/commits.js";
import { keepGoodSettings, settingsForTelling } from "../workspace/last-good-settings.js";
import { repairsOf } from "../workspace/last-seen.js";
import { clear, isRaised, raise } from "../workspace/notices.js";
import type { Snapshot } from "../workspace/snapshot.js";
import { readSpool } from "../workspace/spool.js";
import { writeCache } from "../workspace/state.js";
import { isOffline } from "../workspace/sync/connection.js";
import type { Workspace } from "../workspace/workspace.js";
import { type Outlook, readOutlook, stampOf } from "./outlook.js";
import { noteLostState, reasonsToTell, reportDefects, reportHolds } from "./telling.js";

export interface Look {
  outlook: Outlook;
  /** Why later stages have something to do. */
  reasons: string[];
  /** Why HEARTBEAT.md cannot be used. */
  problem?: string | undefined;
}

function survey(workspace: Workspace, snapshot: Snapshot, stamp: string): Look {
  const now = workspace.now();
  const { settings, queue } = snapshot;
  noteLostState(workspace, snapshot);
  keepGoodSettings(workspace, snapshot);
  postIssueUpdates(workspace, queue);
  const agenda = agendaOf(workspace, snapshot);
  const leases = readLeases(workspace);
  const turns = turnsOf(workspace, snapshot);
  const findings = readSpool(workspace).filter((finding) => isDue(finding, now));
  const forModel = findings.filter((finding) => needsModel(finding, settings));
  const triageHold =
    forModel.length > 0 ? gatekeeper(workspace, settings)("triage", candidatesFor(settings, "triage")) : undefined;
  reportDefects(workspace, snapshot, agenda);
  reportHolds(workspace, [triageHold, ...agenda.map(({ hold }) => hold)]);

  const reasons = Object.entries({
    findings: findings.length > (triageHold ? forModel.length : 0),
    "ready items": agenda.some(({ status }) => status === "ready") && freeSlots(leases, settings.concurrency) > 0,
    "new items": agenda.some(lacksRunnerNote),
    routines: turns.some(({ due }) => due !== undefined),
    recovery:
      leases.some((lease) => leaseState(workspace, lease) !== "held") ||
      runningUnleased(workspace, snapshot, leases).length > 0,
    repairs:
      isRaised(workspace, "stages") ||
      readOwed(workspace) !== undefined ||
      repairsOf(workspace, snapshot).edits.length > 0,
  }).flatMap(([reason, applies]) => (applies ? reason : []));
  reasons.push(...reasonsToTell(workspace, settings));

  // A hold or a defect can end without any change to the file, so those are looked at on every pulse.
  const unsettled =
    reasons.length > 0 ||
    isOffline(workspace, settings) ||
    agenda.some(({ status, hold, defect }) => status === "ready" || hold || defect);
  const times = [
    ...agenda.map(({ until, status, item }) => (status === "running" ? item.status?.until : until)),
    ...turns.map(({ next }) => next),
    nextTimeOfDay(settings.digest.at, now, settings.timezone),
  ];
  const lookAgainAt = unsettled
    ? now
    : times.reduce<number>((first, time) => Math.min(first, time ?? first), now + HOUR);
  const openSources = queue.items.flatMap((item) =>
    item.source && isOpen(item) && isThisHost(workspace.env, item.host) ? item.source : [],
  );
  const ping = settings.ping && workspace.mask(settings.ping);
  const asks = { chat: listenerIn(settings.notify) !== undefined, remote: settings.sync?.remote };
  return { reasons, outlook: { asks, ping, stamp, lookedAt: now, lookAgainAt, zone: settings.timezone, openSources } };
}

/** Reads HEARTBEAT.md and this host's state in full, and says whether anything is to be done. */
export async function look(workspace: Workspace): Promise<Look> {
  const stamp = stampOf(workspace);
  try {
    const seen = survey(workspace, await readSettled(workspace), stamp);
    writeCache(workspace, "outlook", seen.outlook);
    clear(workspace, "file");
    return seen;
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    raise(workspace, "file", explain(error));
    // Predicates go on, so that nothing is missed; their findings wait in the spool.
    const outlook = {
      asks: {},
      stamp: "",
      lookedAt: 0,
      lookAgainAt: 0,
      zone: "UTC",
      openSources: [],
      ...readOutlook(workspace),
    };
    return { outlook, reasons: reasonsToTell(workspace, settingsForTelling(workspace)), problem: explain(error) };
  }
}
