import { unlessLocked } from "../workspace/locks.js";
import type { IdleCache, PredicateMemory } from "../workspace/state/shapes.js";
import { setAsideDamaged } from "../workspace/state/state-file.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { collectFindings } from "./collect-findings.js";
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

/** One pulse, with no model and no change to the queue. Undefined when another pulse is still under way. */
export function pulse(workspace: Workspace): Promise<Beat | undefined> {
  return unlessLocked(workspace, "pulse", async () => {
    const known = stored.idleCache.read(workspace);
    const before: QueueScan =
      known && isCacheFresh(workspace, known) ? { cache: known, reasons: [] } : await scanAfresh(workspace);
    const collected = await collectFindings(workspace, before.cache);
    const hasNews = collected.findings > 0 || stored.outbox.keys(workspace).length > 0;
    const { reasons, problem, cache } = hasNews ? await scanAfresh(workspace) : before;
    if (cache.ping) await (await import("./ping.js")).ping(workspace, cache.ping);
    setAsideDamaged(workspace);
    return { ...collected, reasons, problem, asks: cache.asks };
  });
}
