import { formatDuration, MINUTE } from "../system/time/duration.js";
import { advanceAlerts, clearAlert, notify, raiseTrouble, reportDamage } from "../workspace/alerts/alerts.js";
import { lockHolder, resumeSuspendedHolders, unlessLocked, withLock } from "../workspace/locks.js";
import type { IdleCache, PredicateMemory } from "../workspace/state/shapes.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { collectFindings, type Printed } from "./collect-findings.js";
import { isCacheFresh } from "./idle-cache.js";
import type { QueueScan } from "./scan-queue.js";

export interface Beat {
  predicates: { name: string; state: PredicateMemory["state"]; cause?: string | undefined; findings: number }[];
  /** How many are new. */
  findings: number;
  /** Why later stages should run. None means that all is quiet. */
  reasons: string[];
  asks: IdleCache["asks"];
  /** Why HEARTBEAT.md cannot be used. */
  problem?: string | undefined;
}

async function scanAfresh(workspace: Workspace): Promise<QueueScan> {
  return (await import("./scan-queue.js")).scanQueue(workspace);
}

async function runPredicates(workspace: Workspace): Promise<Omit<Beat, "asks"> & QueueScan & { printed: Printed[] }> {
  const known = stored.idleCache.read(workspace);
  const before: QueueScan =
    known && isCacheFresh(workspace, known) ? { cache: known, reasons: [] } : await scanAfresh(workspace);
  const collected = await collectFindings(workspace, before.cache);
  reportDamage(workspace);
  clearAlert(workspace, "pulse");
  advanceAlerts(workspace);
  const hasNews = collected.findings > 0 || stored.outbox.keys(workspace).length > 0;
  return { ...collected, ...(hasNews ? await scanAfresh(workspace) : before) };
}

/** The predicates alone, with no ping. What they find waits for triage, as after any pulse. */
export function pulsePredicates(workspace: Workspace): ReturnType<typeof runPredicates> {
  return withLock(workspace, "pulse", () => runPredicates(workspace));
}

async function pulseInLock(workspace: Workspace): Promise<Beat> {
  const { predicates, findings, reasons, problem, cache } = await runPredicates(workspace);
  if (cache.ping) await (await import("./ping.js")).ping(workspace, cache.ping);
  return { predicates, findings, reasons, problem, asks: cache.asks };
}

/** While an earlier pulse drags on, the predicates have to wait, but the queue and the messages do not. */
async function pulseBesideSlowOne(workspace: Workspace): Promise<Beat | undefined> {
  const { pid, heldFor = 0 } = lockHolder(workspace, "pulse") ?? {};
  if (heldFor < MINUTE) return undefined;
  const text = `A pulse has been running for ${formatDuration(heldFor)}, so no predicate runs. If it is stuck, end it: kill ${pid}`;
  if (heldFor > 14 * MINUTE) raiseTrouble(workspace, "pulse", text);
  const { reasons, problem, cache } = await scanAfresh(workspace);
  return { predicates: [], findings: 0, reasons, problem, asks: cache.asks };
}

/** One pulse, with no model and no change to the queue. Undefined when another has only just begun. */
export async function pulse(workspace: Workspace): Promise<Beat | undefined> {
  const resumed = resumeSuspendedHolders(workspace);
  for (const { pid, name } of resumed) {
    const text = `Process ${pid} was suspended, as by Ctrl-Z, inside the ${name} lock, which held up other work. It has been resumed.`;
    notify(workspace, { kind: "alert", text });
  }
  if (resumed.length > 0) return withLock(workspace, "pulse", () => pulseInLock(workspace));
  return (await unlessLocked(workspace, "pulse", () => pulseInLock(workspace))) ?? pulseBesideSlowOne(workspace);
}
