import { unlessLocked } from "../workspace/locks.js";
import type { Workspace } from "../workspace/workspace.js";
import { type Collected, collectFindings } from "./collect-findings.js";
import { hasWaitingFiles, type IdleCache, isCacheFresh, readIdleCache } from "./idle-cache.js";
import type { QueueScan } from "./scan-queue.js";

export interface Beat extends Collected {
  /** Why later stages should run. None means that all is quiet. */
  reasons: string[];
  asks: IdleCache["asks"];
  /** Why HEARTBEAT.md cannot be used. */
  problem?: string | undefined;
}

async function scanAfresh(workspace: Workspace): Promise<QueueScan> {
  return (await import("./scan-queue.js")).scanQueue(workspace);
}

/** One beat, with no model and no change to the queue. Undefined when another pulse is still under way. */
export function pulse(workspace: Workspace): Promise<Beat | undefined> {
  return unlessLocked(workspace, "pulse", async () => {
    const known = readIdleCache(workspace);
    const before: QueueScan =
      known && isCacheFresh(workspace, known) ? { outlook: known, reasons: [] } : await scanAfresh(workspace);
    const sensed = await collectFindings(workspace, before.outlook);
    const hasNews = sensed.findings > 0 || hasWaitingFiles(workspace, ["outbox"]);
    const { reasons, problem, outlook } = hasNews ? await scanAfresh(workspace) : before;
    if (outlook.ping) await (await import("./ping.js")).ping(workspace, outlook.ping);
    return { ...sensed, reasons, problem, asks: outlook.asks };
  });
}
