import { readPulseMemory } from "../adapters/predicates/memory.js";
import { readCalls, readCharges, totalCost } from "../queue/budget/spending.js";
import { readLogLine } from "../queue/format/log-line.js";
import { nextRunOf } from "../queue/readiness/routines.js";
import { type Snapshot, usableSnapshot } from "../queue/store/snapshot.js";
import { listItems, needsOwner } from "../queue/views/items.js";
import { checkHealth } from "../queue/views/status.js";
import type { ItemView } from "../queue/views/views.js";
import { waitingFindings } from "../queue/views/waiting-findings.js";
import { oneLine } from "../system/text/text.js";
import { DAY, formatRelative, MINUTE } from "../system/time/duration.js";
import { slotsAfter, twoSlotsTest } from "../system/time/schedule.js";
import { formatLocal } from "../system/time/zone.js";
import { isRaised, readAlerts } from "../workspace/alerts/alerts.js";
import { describeEvent, type Entry } from "../workspace/journal/events.js";
import { countFates, type Fate } from "../workspace/journal/fates.js";
import { ofType, readJournal } from "../workspace/journal/journal.js";
import type { Settings } from "../workspace/settings/settings.js";
import { parseSource, routineOf } from "../workspace/source.js";
import { resumeCommand } from "../workspace/state/pause.js";
import type { Workspace } from "../workspace/workspace.js";
import { comingToday } from "./coming.js";
import { gateFigures, hasOrWasOfferedGate } from "./gates/figures.js";
import type { GateFigures } from "./gates/types.js";

interface IgnoreJump {
  predicate: string;
  ignored: number;
  judged: number;
  /** The share that was ignored in the week before. */
  before: number;
}

/** What happened comes from the journal, and what still stands from the queue as it is now. */
export interface Digest {
  since: string;
  until: string;
  done: { id: string; title: string; summary: string; routine?: string | undefined }[];
  coming: { id: string | null; title: string; time: string; runs: number }[];
  needsYou: ItemView[];
  stuck: ItemView[];
  /** Items that failed an attempt and will be tried again. */
  retrying: ItemView[];
  queued: number;
  /** Why queued work is not moving, and whatever else makes the workspace unhealthy. */
  problems: string[];
  broken: { name: string; cause: string }[];
  ignoreJumps: IgnoreJump[];
  messages: string[];
  pulses: number;
  missedPulses: number;
  findings: number;
  ignored: number;
  muted: number;
  /** What became of the findings and of the repeats that were not judged, and how many findings still wait. */
  fates: Record<Fate, number>;
  /** Routines whose agent has had nothing to report for many runs on end. `hasGate` counts a proposed one, and `noGate` is why a model wrote none. */
  idleRoutines: {
    id: string;
    title: string;
    runs: number;
    cost: number;
    noGate?: string | undefined;
    hasGate?: boolean;
  }[];
  gates: GateFigures[];
  /** Routines' slots that got no run, and why. */
  slots: { id: string; title: string; fate: "quiet" | "late" | "busy"; count: number }[];
  calls: number;
  cost: number;
  budget: { day: number; month: number | null; monthSpent: number } | null;
}

function ignoreJumps(verdicts: Entry<"verdict">[], since: number): IgnoreJump[] {
  const share = (some: Entry<"verdict">[]): number =>
    some.filter(({ verdict }) => verdict === "ignore").length / (some.length || 1);
  const judgedByModel = verdicts.filter(({ by }) => by !== "rule" && by !== "mute");
  return [...new Set(judgedByModel.map(({ predicate }) => predicate))].flatMap((predicate) => {
    const own = judgedByModel.filter((verdict) => verdict.predicate === predicate);
    const recent = own.filter(({ at }) => at >= since);
    const before = share(own.filter(({ at }) => at < since));
    const jumped = recent.length >= 5 && share(recent) - before >= 0.3;
    return jumped
      ? { predicate, ignored: Math.round(share(recent) * recent.length), judged: recent.length, before }
      : [];
  });
}

function idleRoutines(history: Entry[], since: number): Digest["idleRoutines"] {
  const streaks = new Map<string, Entry<"finished">[]>();
  for (const run of ofType(history, "finished")) {
    const { kind, name = "" } = parseSource(run.source ?? null) ?? {};
    if (kind === "routine") streaks.set(name, run.outcome === "quiet" ? [...(streaks.get(name) ?? []), run] : []);
  }
  return [...streaks].flatMap(([id, runs]) => {
    const items = new Set(runs.map(({ item }) => item));
    const calls = ofType(history, "cost").filter(({ item }) => items.has(item ?? ""));
    const last = runs.at(-1);
    // A command that finds nothing is free already.
    return last && last.at >= since && runs.length >= 5 && calls.length > 0
      ? { id, title: last.title, runs: runs.length, cost: totalCost(calls) }
      : [];
  });
}

function countSlots(entries: Entry<"slot">[]): Digest["slots"] {
  const counts = new Map<string, Digest["slots"][number]>();
  for (const { routine: id, name: title, fate } of new Map(
    entries.map((each) => [each.routine + each.slot, each]),
  ).values())
    counts.set(id + fate, { id, title, fate, count: (counts.get(id + fate)?.count ?? 0) + 1 });
  return [...counts.values()];
}

/** A longer gap is estimated from these, since walking through a year of slots takes minutes. */
const MOST_COUNTED = 600;

/** Slots with no pulse in them. Each gap is forgiven one, since a pulse may be late. */
function missedPulses(times: number[], { schedule, timezone }: Settings): number {
  const mayHoldTwo = twoSlotsTest(schedule, timezone);
  let missed = 0;
  for (const [index, from] of times.slice(0, -1).entries()) {
    const to = (times[index + 1] ?? 0) + MINUTE / 2;
    if (!mayHoldTwo(from, to)) continue;
    let [slots, last] = [0, from];
    for (const slot of slotsAfter(schedule, from, timezone)) {
      if (slot > to || slots === MOST_COUNTED) break;
      [slots, last] = [slots + 1, slot];
    }
    missed += Math.max(0, (slots < MOST_COUNTED ? slots : Math.round((slots * (to - from)) / (last - from))) - 1);
  }
  return missed;
}

/** Each host has a journal of its own, so what the others finished is read from Log, which is exact to the minute. */
function doneElsewhere({ queue }: Snapshot, history: Entry[], since: number, until: number): Digest["done"] {
  const own = new Set(ofType(history, "finished").flatMap(({ outcome, item }) => (outcome === "done" ? item : [])));
  const [from, to] = [since, until].map((time) => formatLocal(time, queue.zone)) as [string, string];
  return queue.log.flatMap(({ text }) => {
    const { time = "", verb, id = "", title = "" } = readLogLine(text) ?? {};
    return verb === "Done" && time >= from && time < to && !own.has(id)
      ? { id, title, summary: queue.byId.get(id)?.result ?? "" }
      : [];
  });
}

/** The start of an episode is left out if its end says all of it again. */
function withoutResolved(texts: string[]): string[] {
  const ends = texts.filter((text) => text.startsWith("Resolved after "));
  return texts.filter((text) => !ends.some((end) => end.endsWith(`It was: ${oneLine(text, 200)}`)));
}

export function digestOf(workspace: Workspace, since: number, until = workspace.now() + 1): Digest {
  // The digest matters most when the file is broken. Its status then says why.
  const snapshot = usableSnapshot(workspace);
  const { status, problems } = checkHealth(workspace);
  const journal = readJournal(workspace, { since: since - 7 * DAY });
  const history = journal.filter(({ at }) => at < until);
  const entries = history.filter(({ at }) => at >= since);
  const items = snapshot ? listItems(workspace, snapshot) : [];
  const queued = items.filter(({ status }) => ["ready", "waiting", "running"].includes(status));
  // A call that began in the span may have reported its cost after it.
  const booked = journal.filter(({ type, at }) => (type === "call" || type === "cost") && at >= since);
  const calls = (
    snapshot ? readCharges(workspace, snapshot.settings, since, booked) : readCalls(workspace, since)
  ).filter(({ at, state }) => at < until && state !== "running");
  const pulses = ofType(entries, "pulse").map(({ at }) => at);
  // Silence before the first pulse ever is no gap, but silence since an earlier one is.
  const ranBefore =
    ofType(history, "pulse").some(({ at }) => at < since) || (readPulseMemory(workspace).lastPulse ?? since) < since;
  const month = status.spend.find(({ window }) => window === "month");
  const undelivered = ofType(entries, "undelivered");

  return {
    since: new Date(since).toISOString(),
    until: new Date(until).toISOString(),
    done: [
      ...ofType(entries, "finished").flatMap(({ outcome, item, title, summary, source }) =>
        outcome === "done" ? { id: item, title, summary, routine: routineOf({ source }) } : [],
      ),
      ...(snapshot?.settings.sync ? doneElsewhere(snapshot, history, since, until) : []),
    ],
    coming: snapshot
      ? comingToday(snapshot, workspace.now(), (routine) => nextRunOf(workspace, routine, snapshot.queue.zone))
      : [],
    needsYou: items.filter((item) => needsOwner(item) && item.status !== "failed" && !item.note),
    stuck: items.filter(
      (item) =>
        (item.status === "failed" && !isRaised(workspace, `routine/${routineOf(item)}`)) ||
        (item.status === "blocked" && item.note),
    ),
    retrying: queued.filter(({ status, attempts, until }) => status === "waiting" && attempts > 0 && until),
    queued: queued.length,
    problems: [
      ...(status.paused ? [`Heartbeat is paused. Go on with "${resumeCommand(status.paused)}".`] : []),
      // These kinds have a section or a line of their own.
      ...problems.flatMap(({ kind, text }) => (["predicate", "no-pulse", "item"].includes(kind) ? [] : text)),
      ...readAlerts(workspace).flatMap(({ key, text, since: from }) =>
        /^(finding|routine)\//.test(key) ? `Since ${formatRelative(from, workspace.now())}: ${text}` : [],
      ),
      ...undelivered.map((entry) => describeEvent(entry)),
    ],
    broken: status.predicates.flatMap(({ name, cause }) => (cause ? { name, cause } : [])),
    ignoreJumps: ignoreJumps(ofType(history, "verdict"), since),
    // A result that was sent is listed with the work that was done.
    messages: withoutResolved(
      ofType(entries, "notice").flatMap(({ kind, text, about }) => (kind === "message" && !about ? text : [])),
    ),
    pulses: pulses.length,
    missedPulses: snapshot ? missedPulses([...(ranBefore ? [since] : []), ...pulses, until], snapshot.settings) : 0,
    findings: new Set(ofType(entries, "finding").map(({ finding }) => finding)).size,
    ignored: ofType(entries, "verdict").filter(({ verdict, by }) => verdict === "ignore" && by !== "mute").length,
    muted: ofType(entries, "verdict").filter(({ by }) => by === "mute").length,
    fates: countFates(entries, waitingFindings(workspace).length),
    idleRoutines: idleRoutines(history, since).map((idle) => ({
      ...idle,
      hasGate: snapshot !== undefined && hasOrWasOfferedGate(snapshot.queue, idle.id),
      noGate: ofType(history, "no-gate").findLast(({ routine, state }) => routine === idle.id && state === "declined")
        ?.reason,
    })),
    gates: gateFigures(workspace, snapshot?.queue.routines ?? [], history, since),
    slots: countSlots(ofType(entries, "slot")),
    calls: calls.length,
    cost: totalCost(calls),
    budget:
      snapshot && month ? { day: snapshot.settings.budget.day, month: month.budget, monthSpent: month.spent } : null,
  };
}
