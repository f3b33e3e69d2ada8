import { candidatesFor } from "../adapters/runners/choice.js";
import { forgetIdleOutages } from "../adapters/runners/outages.js";
import { holdChecker } from "../queue/budget/gate.js";
import { isOpen } from "../queue/format/item.js";
import { readMissingTags } from "../queue/progress/fleet.js";
import { postIssueUpdates } from "../queue/progress/issues.js";
import { freeSlots, leaseState, readLeases, runningUnleased } from "../queue/progress/leases.js";
import { mergesDue } from "../queue/progress/pending-merges.js";
import { issuesDue, openIssues } from "../queue/progress/withdrawn-issues.js";
import { isDue, needsModel } from "../queue/readiness/findings.js";
import { lacksRunnerNote } from "../queue/readiness/next-steps.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { checkRoutines } from "../queue/readiness/routines.js";
import { readAfterSave } from "../queue/store/change-queue.js";
import { repairsOf } from "../queue/store/last-seen.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { explain, HeartbeatError } from "../system/error.js";
import { isThisHost } from "../system/host-name.js";
import { frontMatterOf } from "../system/text/lines.js";
import { HOUR } from "../system/time/duration.js";
import { nextTimeOfDay } from "../system/time/time-of-day.js";
import { clearAlert, isRaised, raiseTrouble } from "../workspace/alerts/alerts.js";
import { isOffline } from "../workspace/git/connection.js";
import { listenerIn } from "../workspace/settings/channel-settings.js";
import { keepGoodSettings, lastGoodSettings } from "../workspace/settings/last-good-settings.js";
import { backUpPause } from "../workspace/state/pause.js";
import type { IdleCache } from "../workspace/state/shapes.js";
import { readSpool } from "../workspace/state/spool.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { noteLostState, reasonsToSend, reportDefects, reportHolds } from "./alerts.js";
import { fileStamp } from "./idle-cache.js";

export interface QueueScan {
  cache: IdleCache;
  /** Why later stages have something to do. */
  reasons: string[];
  /** Why HEARTBEAT.md cannot be used. */
  problem?: string | undefined;
}

function scanSnapshot(workspace: Workspace, snapshot: Snapshot, stamp: string): QueueScan {
  const now = workspace.now();
  const { settings, queue } = snapshot;
  noteLostState(workspace, snapshot);
  keepGoodSettings(workspace, frontMatterOf(queue.lines));
  postIssueUpdates(workspace, queue);
  const steps = readNextSteps(workspace, snapshot);
  const leases = readLeases(workspace);
  const issues = openIssues(workspace, queue);
  const routines = checkRoutines(workspace, snapshot);
  const findings = readSpool(workspace).filter((finding) => isDue(finding, now));
  const forModel = findings.filter((finding) => needsModel(finding, settings));
  const triageHold =
    forModel.length > 0 ? holdChecker(workspace, settings)("triage", candidatesFor(settings, "triage")) : undefined;
  forgetIdleOutages(workspace);
  backUpPause(workspace);
  reportDefects(workspace, snapshot, steps);
  if (forModel.length === 0) clearAlert(workspace, "flood");
  reportHolds(workspace, [triageHold, ...steps.map(({ hold }) => hold)]);

  const reasons = Object.entries({
    findings: findings.length > (triageHold ? forModel.length : 0),
    "ready items": steps.some(({ status }) => status === "ready") && freeSlots(leases, settings.concurrency) > 0,
    reminders: steps.some(({ status, task }) => status === "ready" && task?.step === "remind"),
    "new items": steps.some(lacksRunnerNote),
    routines: routines.some(({ due }) => due !== undefined),
    "missing workers": settings.engine !== undefined && readMissingTags(workspace).length > 0,
    issues: issuesDue(workspace, issues).length > 0,
    "pull requests": mergesDue(workspace).length > 0,
    recovery:
      leases.some((lease) => leaseState(workspace, lease) !== "held") ||
      runningUnleased(workspace, snapshot, leases).length > 0,
    repairs:
      isRaised(workspace, "stages") ||
      stored.pendingCommit.read(workspace) !== undefined ||
      stored.pendingChange.read(workspace) !== undefined ||
      repairsOf(workspace, snapshot).edits.length > 0,
  }).flatMap(([reason, applies]) => (applies ? reason : []));
  reasons.push(...reasonsToSend(workspace, settings));

  // A hold or a defect can end without any change to the file, so those are looked at on every pulse.
  const mayChange =
    reasons.length > 0 ||
    issues.length > 0 ||
    isOffline(workspace, settings) ||
    steps.some(({ status, hold, defect }) => status === "ready" || hold || defect);
  const times = [
    ...steps.map(({ until, status, item }) => (status === "running" ? item.status?.until : until)),
    ...routines.map(({ next }) => next),
    nextTimeOfDay(settings.digest.at, now, settings.timezone),
  ];
  const lookAgainAt = mayChange
    ? now
    : times.reduce<number>((first, time) => Math.min(first, time ?? first), now + HOUR);
  const openSources = queue.items.flatMap((item) =>
    item.source && isOpen(item) && isThisHost(workspace.env, item.host) ? item.source : [],
  );
  const ping = settings.ping && workspace.mask(settings.ping);
  const reminders = [
    ...steps.flatMap(({ item, until }) => (item.remind && until) || []),
    ...routines.flatMap(({ routine, next }) => (routine.remind && Number.isFinite(next) ? next : [])),
  ];
  const reminderAt = reminders.sort((a, b) => a - b)[0];
  const asks = { chat: listenerIn(settings.notify) !== undefined, remote: settings.sync?.remote, reminderAt };
  return { reasons, cache: { asks, ping, stamp, lookedAt: now, lookAgainAt, zone: settings.timezone, openSources } };
}

/** Reads HEARTBEAT.md and this host's state in full, and says whether anything is to be done. */
export async function scanQueue(workspace: Workspace): Promise<QueueScan> {
  const stamp = fileStamp(workspace);
  try {
    const seen = scanSnapshot(workspace, await readAfterSave(workspace), stamp);
    stored.idleCache.write(workspace, seen.cache);
    clearAlert(workspace, "file");
    return seen;
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    raiseTrouble(workspace, "file", explain(error));
    // Predicates go on, so that nothing is missed; their findings wait in the spool.
    const cache = {
      asks: {},
      stamp: "",
      lookedAt: 0,
      lookAgainAt: 0,
      zone: "UTC",
      openSources: [],
      ...stored.idleCache.read(workspace),
    };
    const messages = readSpool(workspace).some(({ policy }) => policy.route === "notify") ? ["findings"] : [];
    return {
      cache,
      reasons: [...messages, ...reasonsToSend(workspace, lastGoodSettings(workspace))],
      problem: explain(error),
    };
  }
}
