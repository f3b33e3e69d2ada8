import { discoverPredicates } from "../../adapters/predicates/discover.js";
import { readPulseMemory } from "../../adapters/predicates/memory.js";
import { schedulerProblems } from "../../adapters/schedulers/problems.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { count, oneLine } from "../../system/text/text.js";
import { DAY, formatRelative, HOUR, isAhead, MINUTE } from "../../system/time/duration.js";
import { nextSlot } from "../../system/time/schedule.js";
import { readAlerts } from "../../workspace/alerts/alerts.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readOutbox } from "../../workspace/state/outbox.js";
import { readPause } from "../../workspace/state/pause.js";
import { spoolSize } from "../../workspace/state/spool.js";
import { damageFound } from "../../workspace/state/state-file.js";
import { STATUSES, type Status } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { budgetHold } from "../budget/shares.js";
import { readWindows } from "../budget/spending.js";
import { strayWarnings } from "../format/parse.js";
import { leaseState, readLeases } from "../progress/leases.js";
import { NEEDS_RUNNER } from "../readiness/next-steps.js";
import { readSnapshot } from "../store/snapshot.js";
import { fleetProblems, fleetView, readShownSteps } from "./fleet.js";
import { isoTime, needsOwner, problemsOf, viewOf } from "./items.js";
import type { PredicateView, StatusReport } from "./views.js";
import { waitingFindings } from "./waiting-findings.js";

export const PASSIVE_NOTE =
  'This clone only adds and reads, and cannot see whether a host is pulsing. To run work here, run "heartbeat install".';

function predicateViews(workspace: Workspace): PredicateView[] {
  const { predicates } = readPulseMemory(workspace);
  return discoverPredicates(workspace).flatMap(({ name, defect }): PredicateView[] => {
    const known = predicates[name];
    if (!known && !defect) return [];
    const cause = defect ?? known?.cause ?? null;
    return [{ name, state: cause ? "broken" : (known?.state ?? "quiet"), cause, since: isoTime(known?.since) }];
  });
}

/** Something that makes the workspace unhealthy. */
export interface HealthProblem {
  kind: "file" | "predicate" | "item" | "routine" | "runner" | "no-pulse" | "overdue" | "budget" | "worker" | "alert";
  text: string;
}

export function pulseProblems(
  { schedule, timezone }: Settings,
  lastPulse: number | undefined,
  now: number,
): HealthProblem[] {
  const start = 'Try "heartbeat pulse", and schedule it with "heartbeat install".';
  if (!lastPulse) return [{ kind: "no-pulse", text: `No pulse has run yet. ${start}` }];
  if (isAhead(lastPulse, now)) {
    return [
      {
        kind: "overdue",
        text: `The last pulse is dated ${formatRelative(lastPulse, now)}, so this host's clock was or is wrong.`,
      },
    ];
  }
  // One slot may be late or lost. After two the heart has stopped.
  if (now <= nextSlot(schedule, nextSlot(schedule, lastPulse, timezone), timezone) + MINUTE) return [];
  const text = `The pulse is overdue: the last one was ${formatRelative(lastPulse, now)}.`;
  return [{ kind: "overdue", text: `${text} "heartbeat doctor" looks for the cause.` }];
}

/** Fills in what needs a readable HEARTBEAT.md, and gives the problems found there. */
function addQueue(workspace: Workspace, report: StatusReport, lastPulse: number | undefined): HealthProblem[] {
  const snapshot = readSnapshot(workspace);
  const { settings } = snapshot;
  const steps = readShownSteps(workspace, snapshot);
  const items = steps.map(viewOf);
  const windows = readWindows(workspace, settings);
  const spent = budgetHold(windows);
  const stuck = steps.filter(({ defect, item }) => defect && item.problems.length === 0).slice(0, 20);
  const runnerless = steps.filter(({ task }) => task?.step === "needs-runner").length;
  report.warnings.push(...strayWarnings(snapshot.queue));
  for (const { status } of items) report.queue[status]++;
  report.warnings.push(...snapshot.warnings, ...new Set(steps.flatMap(({ hold }) => hold?.note ?? [])));
  report.nextPulse = isoTime(lastPulse && nextSlot(settings.schedule, workspace.now(), settings.timezone));
  report.runner = settings.runner.type;
  report.running = items.filter(({ status }) => status === "running");
  if (settings.engine) report.fleet = fleetView(workspace, steps);
  report.needsYou = items.filter(needsOwner);
  report.spend = windows.map(({ unit, spent, reserved, budget = null, calls }) => ({
    window: unit,
    spent,
    reserved,
    budget,
    calls,
  }));
  return [
    ...(workspace.isPassive ? [] : pulseProblems(settings, lastPulse, workspace.now())),
    ...problemsOf({ ...snapshot.queue, routines: [] }).map((text) => ({ kind: "item" as const, text })),
    ...problemsOf({ ...snapshot.queue, items: [] }).map((text) => ({ kind: "routine" as const, text })),
    ...stuck.map(
      ({ item, note, status }): HealthProblem => ({
        kind: status === "blocked" ? "item" : "runner",
        text: `"${oneLine(item.title, 60)}" cannot start. ${note}`,
      }),
    ),
    ...(runnerless > 0
      ? [{ kind: "runner" as const, text: `${count(runnerless, "agent item")} cannot start. ${NEEDS_RUNNER}` }]
      : []),
    ...(report.fleet ? fleetProblems(workspace, report.fleet) : []).map((text) => ({ kind: "worker" as const, text })),
    ...(spent?.alert ? [{ kind: "budget" as const, text: spent.note }] : []),
  ];
}

/** The status, and its problems with their kinds. */
export function checkHealth(workspace: Workspace): { status: StatusReport; problems: HealthProblem[] } {
  const { lastPulse, backlog = [] } = readPulseMemory(workspace);
  const pause = readPause(workspace);
  const predicates = predicateViews(workspace);
  const found = schedulerProblems(workspace).map((text): HealthProblem => ({ kind: "alert", text }));
  for (const { name, cause } of predicates) {
    if (cause) found.push({ kind: "predicate", text: `The predicate ${name} is broken. ${cause}` });
  }
  // The file and the predicates are examined afresh, so a trouble that has been mended no longer shows.
  for (const { kind, key, text } of readAlerts(workspace)) {
    if (workspace.isPassive && key === "sync") continue;
    if (kind === "trouble" && !/^(file$|predicate\/)/.test(key)) found.push({ kind: "alert", text });
  }
  for (const { job } of readLeases(workspace).filter((lease) =>
    ["dead", "expired"].includes(leaseState(workspace, lease)),
  )) {
    found.push({ kind: "worker", text: `The worker of ${job.id} has died. The next pulse recovers it.` });
  }
  const report: StatusReport = {
    healthy: false,
    problems: [],
    warnings: workspace.isPassive ? [PASSIVE_NOTE] : [],
    lastPulse: isoTime(lastPulse),
    nextPulse: null,
    paused: pause
      ? { since: isoTime(pause.since), until: isoTime(pause.until), ...(pause.all && { all: true }) }
      : null,
    runner: null,
    channels: lastGoodSettings(workspace).notify.map(({ type }) => type),
    unsent: workspace.isPassive ? 0 : readOutbox(workspace).length,
    predicates,
    spooled: spoolSize(workspace) + backlog.length,
    queue: Object.fromEntries(STATUSES.map((status) => [status, 0])) as Record<Status, number>,
    running: [],
    needsYou: [],
    spend: [],
  };
  try {
    found.push(...addQueue(workspace, report, lastPulse));
    const onTorn = (place: string): number => report.warnings.push(`${place} is torn, as by a crash, and is skipped.`);
    readJournal(workspace, { since: workspace.now() - DAY, onTorn });
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    found.unshift({ kind: "file", text: explain(error) });
  }
  // Each wait may be short and the sum still long, as with a spent budget and then a reply that cannot be read.
  const [oldest] = found.length === 0 && !pause && report.spooled > 0 ? waitingFindings(workspace) : [];
  const since = Date.parse(oldest?.since ?? "");
  if (oldest && workspace.now() - since > 2 * HOUR) {
    const text = `A finding of ${oldest.predicate} from ${formatRelative(since, workspace.now())} still waits. ${oldest.reason}`;
    found.push({ kind: "alert", text });
  }
  for (const { name } of damageFound(workspace))
    report.warnings.push(`.heartbeat/${name} is damaged. The next pulse sets it aside.`);
  const byText = new Map(found.map((problem) => [problem.text, problem]));
  const warnings = report.warnings.filter((text) => !byText.has(text));
  const status = { ...report, healthy: found.length === 0, problems: [...byText.keys()], warnings };
  return { status, problems: [...byText.values()] };
}

export function statusOf(workspace: Workspace): StatusReport {
  return checkHealth(workspace).status;
}
