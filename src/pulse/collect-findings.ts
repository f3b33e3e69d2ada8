import { discoverPredicates, type Predicate } from "../adapters/predicates/discover.js";
import { policyOf } from "../adapters/predicates/header.js";
import { readPulseMemory } from "../adapters/predicates/memory.js";
import { activeMutes, mutedVerdict } from "../adapters/predicates/mutes.js";
import type { PredicateResult } from "../adapters/predicates/result.js";
import { runPredicate } from "../adapters/predicates/run.js";
import { explain } from "../system/error.js";
import { hashOf } from "../system/hash.js";
import { isThisHost } from "../system/host-name.js";
import { count } from "../system/text/text.js";
import { MINUTE, parseDuration, SECOND } from "../system/time/duration.js";
import { record } from "../workspace/journal/journal.js";
import { formatSource } from "../workspace/source.js";
import { type Notice, replaceAlerts } from "../workspace/state/alerts.js";
import type { Finding, IdleCache, PredicateMemory } from "../workspace/state/shapes.js";
import { isSpooled, MAX_SPOOLED, spool, spoolSize } from "../workspace/state/spool.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { findNew, MAX_FINDINGS_PER_PULSE } from "./novelty.js";
import type { Beat } from "./pulse.js";

interface PredicateRun {
  result: PredicateResult;
  nextRun?: number | undefined;
}

// Cron starts a pulse a little late, by a varying amount. Without slack, every=15m would often mean twenty.
const SLACK = 20 * SECOND;

async function nextRunOf(every: string, now: number, zone: string): Promise<number> {
  if (/^\d+[smhd]$/.test(every)) return now + parseDuration(every) - Math.min(SLACK, parseDuration(every) / 10);
  const { nextSlot, parseSchedule: parseCadence } = await import("../system/time/schedule.js");
  const schedule = parseCadence(every);
  return nextSlot(schedule, now, zone) - (schedule.kind === "interval" ? SLACK : 0);
}

async function runIfDue(
  workspace: Workspace,
  predicate: Predicate,
  before: PredicateMemory | undefined,
  zone: string,
): Promise<PredicateRun | undefined> {
  const now = workspace.now();
  if (before?.stamp === predicate.stamp && now < (before.nextRun ?? 0)) return undefined;
  let nextRun: number | undefined;
  try {
    if (predicate.header.every) nextRun = await nextRunOf(predicate.header.every, now, zone);
  } catch (error) {
    return { result: { state: "broken", cause: `predicates/${predicate.name}: every ${explain(error)}` } };
  }
  const result = await runPredicate(workspace, predicate, { purpose: "pulse", lastRun: before?.lastRun });
  // A daily check that met a passing fault should not stay broken for a day.
  return { result, nextRun: nextRun && result.state === "broken" ? Math.min(nextRun, now + 15 * MINUTE) : nextRun };
}

function alertsFor(name: string, { state, cause, deferred }: PredicateMemory): [string, Notice][] {
  if (state === "broken") return [[name, { kind: "trouble", text: `The predicate ${name} is broken. ${cause}` }]];
  if (!deferred) return [];
  const limits = `A pulse takes ${MAX_FINDINGS_PER_PULSE} from one predicate, and the spool holds ${MAX_SPOOLED}`;
  return [
    [
      `${name}/flood`,
      { kind: "alert", text: `${name} has ${count(deferred, "finding")} for later pulses. ${limits}.` },
    ],
  ];
}

/** Runs the predicates that are due, side by side, and spools what is new. */
export async function collectFindings(
  workspace: Workspace,
  cache: IdleCache,
): Promise<Pick<Beat, "predicates" | "findings">> {
  const now = workspace.now();
  const memory = readPulseMemory(workspace);
  const predicates = discoverPredicates(workspace).filter(({ header }) => isThisHost(workspace.env, header.host));
  const readings = await Promise.all(
    predicates.map((predicate) => runIfDue(workspace, predicate, memory.predicates[predicate.name], cache.zone)),
  );
  // A predicate that was interrupted is not broken.
  workspace.signal?.throwIfAborted();

  const mutes = activeMutes(workspace);
  const open = new Set(cache.openSources);
  const remembered: Record<string, PredicateMemory> = {};
  const findings: Finding[] = [];
  const room = MAX_SPOOLED - spoolSize(workspace);
  for (const [index, { name, header, stamp }] of predicates.entries()) {
    const before = memory.predicates[name];
    const { result, nextRun } = readings[index] ?? {};
    if (before) remembered[name] = before;
    if (!result) continue;
    const common = { state: result.state, since: before?.state === result.state ? before.since : now, stamp, nextRun };
    if (result.state !== (before?.state ?? "quiet")) {
      const cause = result.state === "broken" ? result.cause : undefined;
      record(workspace, { type: "predicate", predicate: name, state: result.state, cause });
    }
    if (result.state === "broken") {
      // What it found before it broke is not new afterwards.
      remembered[name] = { ...before, ...common, cause: result.cause };
      continue;
    }
    const sourceOf = (key: string | undefined): string => formatSource({ kind: "predicate", name, key });
    const { fresh, ...kept } = findNew(result.state === "work" ? result.findings : [], before, {
      now,
      room: room - findings.length,
      isInHand: (key) => open.has(sourceOf(key)) || isSpooled(workspace, sourceOf(key)),
    });
    remembered[name] = { ...common, ...kept, lastRun: now };
    for (const { key, evidence } of fresh) {
      const source = sourceOf(key);
      const unremembered = before?.lastRun === undefined || Boolean(before.deferred);
      const id = hashOf(source, before?.lastRun);
      const place = { at: now, position: findings.length };
      const finding = { id, predicate: name, source, evidence, policy: policyOf(header), ...place, unremembered };
      record(workspace, { type: "finding", finding: id, predicate: name, source, evidence });
      const muted = mutedVerdict(mutes, finding);
      if (!muted) findings.push(finding);
      else record(workspace, { type: "verdict", finding: id, predicate: name, ...muted });
      // A mute costs nothing, so it must not make a later change that matters wait longer.
      if (muted && kept.firing) kept.firing.judgements = 0;
    }
  }

  // The spool comes before the memory: a crash between them raises a finding again, and never forgets one.
  for (const finding of findings) spool(workspace, finding);
  stored.pulse.write(workspace, { lastPulse: now, predicates: remembered });

  const entries = Object.entries(remembered);
  replaceAlerts(workspace, "predicate/", new Map(entries.flatMap(([name, each]) => alertsFor(name, each))));
  record(workspace, {
    type: "pulse",
    findings: findings.length,
    broken: entries.filter(([, each]) => each.cause).length,
  });
  return {
    findings: findings.length,
    predicates: entries.map(([name, { state, cause }]) => ({
      name,
      state,
      cause,
      findings: findings.filter(({ predicate }) => predicate === name).length,
    })),
  };
}
