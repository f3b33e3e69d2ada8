import { discoverPredicates, type Predicate } from "../adapters/predicates/discover.js";
import { policyOf } from "../adapters/predicates/header.js";
import { findNewKinds } from "../adapters/predicates/kinds/news.js";
import { readPulseMemory } from "../adapters/predicates/memory.js";
import { activeMutes, type Mute, mutedVerdict } from "../adapters/predicates/mutes.js";
import { foldedEvent, type PredicateResult } from "../adapters/predicates/result.js";
import { runPredicate } from "../adapters/predicates/run.js";
import { beginRun, type StateRun } from "../adapters/predicates/state-folder.js";
import { explain } from "../system/error.js";
import { hashOf } from "../system/hash.js";
import { isThisHost } from "../system/host-name.js";
import { DAY, HOUR, isAhead, MINUTE, parseDuration, SECOND } from "../system/time/duration.js";
import { type Notice, notify, replaceAlerts, reportDamage } from "../workspace/alerts/alerts.js";
import type { Event } from "../workspace/journal/events.js";
import { record } from "../workspace/journal/journal.js";
import { formatSource } from "../workspace/source.js";
import type { Finding, IdleCache, PredicateMemory } from "../workspace/state/shapes.js";
import { isSpooled } from "../workspace/state/spool.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { dismissSpooled, floodAlert, MOST_WAITING, spoolBacklog, withoutSpooled } from "./backlog.js";
import { escalationCounter } from "./escalations.js";
import { followFindings } from "./finding-alerts.js";
import { findNew, type Novelty } from "./novelty.js";
import type { Beat } from "./pulse.js";

/** What a predicate found in this run, new or not, unless it is muted. */
export type Printed = Pick<Finding, "predicate" | "evidence">;

interface PredicateRun {
  result: PredicateResult;
  nextRun?: number | undefined;
  state?: StateRun;
}

// Cron starts a pulse a little late, by a varying amount. Without slack, every=15m would often mean twenty.
const SLACK = 20 * SECOND;

async function nextRunOf(every: string, now: number, zone: string): Promise<number> {
  if (/^\d+[smhd]$/.test(every)) return now + parseDuration(every) - Math.min(SLACK, parseDuration(every) / 10);
  const { nextSlot, parseSchedule: parseCadence } = await import("../system/time/schedule.js");
  const schedule = parseCadence(every);
  return nextSlot(schedule, now, zone) - (schedule.kind === "interval" ? SLACK : 0);
}

/** The time of the last run, by a clock that can be trusted. */
function trueLastRun({ lastRun, runBeforeGap }: Partial<PredicateMemory> = {}, now: number): number | undefined {
  return lastRun && ([lastRun, runBeforeGap].find((time) => time && !isAhead(time, now)) ?? now - DAY);
}

async function run(
  workspace: Workspace,
  predicate: Predicate,
  before: PredicateMemory | undefined,
  zone: string,
): Promise<PredicateRun> {
  const now = workspace.now();
  let nextRun: number | undefined;
  try {
    if (predicate.header.every) nextRun = await nextRunOf(predicate.header.every, now, zone);
  } catch (error) {
    return { result: { state: "broken", cause: `predicates/${predicate.name}: every ${explain(error)}` } };
  }
  const state = beginRun(workspace, "predicates", predicate.name, before?.runs);
  const result = await runPredicate(workspace, predicate, {
    purpose: "pulse",
    lastRun: trueLastRun(before, now),
    kinds: before?.kinds,
  });
  if (result.state !== "broken") return { result, nextRun, state };
  state.undo();
  // A daily check that met a passing fault should not stay broken for a day.
  return { result, nextRun: nextRun && Math.min(nextRun, now + 15 * MINUTE) };
}

interface Outcome {
  memory: PredicateMemory;
  findings: Finding[];
  events: Event[];
}

interface Situation {
  now: number;
  mutes: Mute[];
  isInHand(source: string): boolean;
  escalations(source: string): number;
}

/** What one run adds to the memory, the backlog and the journal. */
function outcomeOf(
  { name, header, stamp }: Predicate,
  { result, nextRun }: PredicateRun,
  before: PredicateMemory | undefined,
  { now, isInHand, escalations, mutes }: Situation,
): Outcome {
  const { state } = result;
  const cause = state === "broken" ? result.cause : undefined;
  const common = { state, since: before?.state === state ? before.since : now, stamp, nextRun, cause };
  const events: Event[] =
    state === (before?.state ?? "quiet") ? [] : [{ type: "predicate", predicate: name, state, cause }];
  // What it found before it broke is not new afterwards.
  if (state === "broken") return { memory: { ...before, ...common }, findings: [], events };

  const sourceOf = (key: string | undefined): string => formatSource({ kind: "predicate", name, key });
  const printed = state === "work" ? result.findings : [];
  const lastRun = trueLastRun(before, now);
  const timesDealtWith = (key: string): number => (isInHand(sourceOf(key)) ? 0 : escalations(sourceOf(key)));
  const { fresh, folded, ...kept }: Novelty =
    header.findings === "kinds"
      ? {
          ...findNewKinds(printed, before?.kinds, { ...header, now, lastRun, timesDealtWith }),
          // An alert lasts while its key is among these.
          keys: header.lasting ? printed.map(({ key = "" }) => hashOf(key)) : undefined,
        }
      : findNew(printed, before, {
          now,
          isInHand: (key) => isInHand(sourceOf(key)),
          isForCommand: Boolean(header.run || header.actions),
          isTracker: Boolean(header.tracker),
          // A command or a queued item is the remedy, which is needed again each time.
          mayFlap: (header.lasting ?? !header.keepsState) && header.route !== "queue" && !header.run && !header.actions,
        });
  const runs = (before?.runs ?? 0) + 1;
  const shared = { predicate: name, policy: policyOf(header), at: now, unremembered: before?.lastRun === undefined };
  const findings = fresh.map(({ key, ...found }, position) => ({
    ...shared,
    ...found,
    id: hashOf(sourceOf(key), now, runs),
    source: sourceOf(key),
    lasting: header.lasting ?? (!header.keepsState && key === undefined),
    position,
  }));
  // A mute costs nothing, so it must not make a later change that matters wait longer.
  if (kept.firing && findings.some((finding) => mutedVerdict(mutes, finding)))
    Object.assign(kept.firing, { judgements: 0, marked: 0 });
  if (folded[0]) events.push(foldedEvent(name, sourceOf(folded[0].key), folded));
  const runBeforeGap = now - (lastRun ?? now) > HOUR ? lastRun : before?.runBeforeGap;
  return { memory: { ...common, ...kept, lastRun: now, runs, runBeforeGap }, findings, events };
}

function brokenAlert(name: string, { cause }: PredicateMemory): [string, Notice][] {
  return cause ? [[name, { kind: "trouble", text: `The predicate ${name} is broken. ${cause}` }]] : [];
}

/** Runs the predicates that are due, side by side, and spools what is new. */
export async function collectFindings(
  workspace: Workspace,
  cache: IdleCache,
): Promise<Pick<Beat, "predicates" | "findings"> & { printed: Printed[] }> {
  const now = workspace.now();
  const memory = readPulseMemory(workspace);
  const clockWentBack = isAhead(memory.lastPulse ?? 0, now);
  if (clockWentBack) reportClock(workspace, memory.lastPulse ?? 0);
  reportDamage(workspace);
  const carried = withoutSpooled(workspace, memory.backlog ?? []);
  const predicates = discoverPredicates(workspace).filter(({ header }) => isThisHost(workspace.env, header.host));
  const isDue = ({ name, stamp }: Predicate): boolean => {
    const before = memory.predicates[name];
    const isResting = before?.stamp === stamp && now < (before.nextRun ?? 0) && !clockWentBack;
    return !isResting && carried.filter(({ predicate }) => predicate === name).length < MOST_WAITING;
  };
  // All are waited for, also if one cannot be started, so that none goes on after the pulse.
  const ended = await Promise.allSettled(
    predicates.map((each) =>
      isDue(each) ? run(workspace, each, memory.predicates[each.name], cache.zone) : undefined,
    ),
  );
  const runs = ended.map((each) => {
    if (each.status === "rejected") throw each.reason;
    return each.value;
  });
  // A predicate that was interrupted is not broken.
  workspace.signal?.throwIfAborted();

  const inHand = new Set([...cache.openSources, ...carried.map(({ source }) => source)]);
  const isInHand = (source: string): boolean => inHand.has(source) || isSpooled(workspace, source);
  const situation = { now, isInHand, escalations: escalationCounter(workspace), mutes: activeMutes(workspace) };
  const outcomes = predicates.flatMap((predicate, index) => {
    const [before, ran] = [memory.predicates[predicate.name], runs[index]];
    const outcome = ran
      ? outcomeOf(predicate, ran, before, situation)
      : before && { memory: before, findings: [], events: [] };
    return outcome ? { name: predicate.name, ...outcome } : [];
  });
  const remembered = Object.fromEntries(outcomes.map((outcome) => [outcome.name, outcome.memory]));
  const found = outcomes.flatMap(({ findings }) => findings).map((finding, position) => ({ ...finding, position }));
  const backlog = [...carried, ...found];
  record(workspace, ...outcomes.flatMap(({ events }) => events));

  // This one write makes the runs count. Until it, a crash undoes them; after it, their findings are safe.
  stored.pulse.write(workspace, { lastPulse: now, predicates: remembered, backlog });
  for (const each of runs) each?.state?.keep();
  const { spooled, left } = spoolBacklog(workspace, backlog, Object.keys(remembered));
  if (left.length < backlog.length)
    stored.pulse.write(workspace, { lastPulse: now, predicates: remembered, backlog: left });

  const alerts = outcomes.flatMap(({ name, memory }) => [...brokenAlert(name, memory), ...floodAlert(name, left)]);
  replaceAlerts(workspace, "predicate/", new Map(alerts));
  followFindings(workspace, remembered);
  record(workspace, {
    type: "pulse",
    findings: spooled.length,
    broken: outcomes.filter(({ memory }) => memory.cause).length,
  });
  const printed = predicates.flatMap(({ name, header }, index) => {
    const result = runs[index]?.result;
    return (result?.state === "work" ? result.findings : [])
      .map(({ key, evidence }) => ({
        predicate: name,
        source: formatSource({ kind: "predicate", name, key }),
        evidence,
      }))
      .filter((finding) => !mutedVerdict(situation.mutes, { ...finding, policy: header }));
  });
  return {
    printed,
    findings: spooled.length,
    predicates: outcomes.map(({ name, memory: { state, cause } }) => ({
      name,
      state,
      cause,
      findings: spooled.filter(({ predicate }) => predicate === name).length,
    })),
  };
}

/** Drops what is remembered of a predicate, under the pulse's lock. Gives how many of its findings were waiting. */
export function forgetPredicate(workspace: Workspace, name: string): number {
  const memory = readPulseMemory(workspace);
  const { [name]: known, ...predicates } = memory.predicates;
  const backlog = withoutSpooled(workspace, memory.backlog ?? []);
  const own = backlog.filter(({ predicate }) => predicate === name);
  spoolBacklog(workspace, own, []);
  if (known || own.length > 0)
    stored.pulse.write(workspace, {
      ...memory,
      predicates,
      backlog: backlog.filter(({ predicate }) => predicate !== name),
    });
  return own.length + dismissSpooled(workspace, name);
}

function reportClock(workspace: Workspace, was: number): void {
  const [from, to] = [was, workspace.now()].map((time) => new Date(time).toISOString().slice(0, 16).replace("T", " "));
  const text = `This host's clock went back, from ${from} to ${to} UTC. Routines, predicates and the digest go on from the new time. If that is wrong, set the clock.`;
  notify(workspace, { kind: "alert", text });
}
