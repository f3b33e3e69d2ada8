import { readOutbox } from "../../adapters/channels/outbox.js";
import { discoverPredicates } from "../../adapters/predicates/discover.js";
import { readPulseMemory } from "../../adapters/predicates/memory.js";
import type { PredicateResult } from "../../adapters/predicates/result.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { DAY, formatRelative, MINUTE } from "../../system/time/duration.js";
import { nextSlot } from "../../system/time/schedule.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { readAlerts } from "../../workspace/state/alerts.js";
import { readPause } from "../../workspace/state/pause.js";
import { spoolSize } from "../../workspace/state/spool.js";
import type { Workspace } from "../../workspace/workspace.js";
import { budgetHold } from "../budget/shares.js";
import { readWindows } from "../budget/spending.js";
import { STATUSES, type Status } from "../format/item.js";
import { leaseState, readLeases } from "../progress/leases.js";
import { readNextSteps } from "../readiness/next-steps.js";
import { readSnapshot, type Snapshot } from "../store/snapshot.js";
import { type ItemView, isoTime, needsOwner, problemsOf, viewOf } from "./items.js";

export interface PredicateView {
  name: string;
  state: PredicateResult["state"];
  cause: string | null;
  since: string | null;
}

export interface StatusReport {
  healthy: boolean;
  /** What makes it unhealthy. */
  problems: string[];
  warnings: string[];
  lastPulse: string | null;
  nextPulse: string | null;
  paused: { since: string | null; until: string | null } | null;
  runner: string | null;
  /** The types of the channels in `notify`. */
  channels: string[];
  /** Messages that have not reached all of them yet. */
  unsent: number;
  predicates: PredicateView[];
  /** Findings that wait for triage. */
  spooled: number;
  queue: Record<Status, number>;
  running: ItemView[];
  needsYou: ItemView[];
  spend: { window: string; spent: number; reserved: number; budget: number | null; calls: number }[];
}

export function predicateViews(workspace: Workspace): PredicateView[] {
  const { predicates } = readPulseMemory(workspace);
  return discoverPredicates(workspace).flatMap(({ name, defect }): PredicateView[] => {
    const known = predicates[name];
    if (!known && !defect) return [];
    const cause = defect ?? known?.cause ?? null;
    return [{ name, state: cause ? "broken" : (known?.state ?? "quiet"), cause, since: isoTime(known?.since) }];
  });
}

export function pulseProblem({ settings }: Snapshot, lastPulse: number | undefined, now: number): string[] {
  if (!lastPulse) return ['No pulse has run yet. Try "heartbeat pulse", and schedule it with "heartbeat install".'];
  // One slot may be late or lost. After two the heart has stopped.
  const deadline = nextSlot(
    settings.schedule,
    nextSlot(settings.schedule, lastPulse, settings.timezone),
    settings.timezone,
  );
  if (now <= deadline + MINUTE) return [];
  return [
    `The pulse is overdue: the last one was ${formatRelative(lastPulse, now)}. "heartbeat doctor" looks for the cause.`,
  ];
}

function addQueue(workspace: Workspace, report: StatusReport, lastPulse: number | undefined): void {
  const snapshot = readSnapshot(workspace);
  const { settings } = snapshot;
  const agenda = readNextSteps(workspace, snapshot);
  const items = agenda.map(viewOf);
  const windows = readWindows(workspace, settings);
  const spent = budgetHold(windows);
  for (const { status } of items) report.queue[status]++;
  report.problems.push(
    ...pulseProblem(snapshot, lastPulse, workspace.now()),
    ...problemsOf(snapshot.queue),
    ...(spent?.alert ? [spent.note] : []),
  );
  report.warnings.push(...snapshot.warnings, ...new Set(agenda.flatMap(({ hold }) => hold?.note ?? [])));
  Object.assign(report, {
    nextPulse: isoTime(lastPulse && nextSlot(settings.schedule, workspace.now(), settings.timezone)),
    runner: settings.runner.type,
    running: items.filter(({ status }) => status === "running"),
    needsYou: items.filter(needsOwner),
    spend: windows.map(({ unit, spent, reserved, budget, calls }) => ({
      window: unit,
      spent,
      reserved,
      budget: budget ?? null,
      calls,
    })),
  } satisfies Partial<StatusReport>);
}

export function statusOf(workspace: Workspace): StatusReport {
  const { lastPulse } = readPulseMemory(workspace);
  const pause = readPause(workspace);
  const predicates = predicateViews(workspace);
  // The file and the predicates are examined afresh below, so a trouble that has been mended no longer shows.
  const troubles = readAlerts(workspace).filter(
    ({ kind, key }) => kind === "trouble" && !/^(file$|predicate\/)/.test(key),
  );
  const dead = readLeases(workspace).filter((lease) => ["dead", "expired"].includes(leaseState(workspace, lease)));
  const report: StatusReport = {
    healthy: false,
    problems: [
      ...predicates.flatMap(({ name, cause }) => (cause ? `The predicate ${name} is broken. ${cause}` : [])),
      ...troubles.map(({ text }) => text),
      ...dead.map(({ job }) => `The worker of ${job.id} has died. The next pulse recovers it.`),
    ],
    warnings: [],
    lastPulse: isoTime(lastPulse),
    nextPulse: null,
    paused: pause ? { since: isoTime(pause.since), until: isoTime(pause.until) } : null,
    runner: null,
    channels: lastGoodSettings(workspace).notify.map(({ type }) => type),
    unsent: readOutbox(workspace).length,
    predicates,
    spooled: spoolSize(workspace),
    queue: Object.fromEntries(STATUSES.map((status) => [status, 0])) as Record<Status, number>,
    running: [],
    needsYou: [],
    spend: [],
  };
  try {
    addQueue(workspace, report, lastPulse);
    const onTorn = (place: string): number => report.warnings.push(`${place} is torn, as by a crash, and is skipped.`);
    readJournal(workspace, { since: workspace.now() - DAY, onTorn });
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    report.problems.unshift(explain(error));
  }
  const problems = [...new Set(report.problems)];
  return {
    ...report,
    healthy: problems.length === 0,
    problems,
    warnings: report.warnings.filter((each) => !problems.includes(each)),
  };
}
