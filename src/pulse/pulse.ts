import { unlessLocked } from "../workspace/locks.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Look } from "./look.js";
import { hasErrands, type Outlook, readOutlook, stillHolds } from "./outlook.js";
import { type Sensed, sense } from "./sense.js";

export interface Beat extends Sensed {
  /** Why later stages should run. None means that all is quiet. */
  reasons: string[];
  asks: Outlook["asks"];
  /** Why HEARTBEAT.md cannot be used. */
  problem?: string | undefined;
}

async function lookAfresh(workspace: Workspace): Promise<Look> {
  return (await import("./look.js")).look(workspace);
}

/** One beat, with no model and no change to the queue. Undefined when another pulse is still under way. */
export function pulse(workspace: Workspace): Promise<Beat | undefined> {
  return unlessLocked(workspace, "pulse", async () => {
    const known = readOutlook(workspace);
    const before: Look =
      known && stillHolds(workspace, known) ? { outlook: known, reasons: [] } : await lookAfresh(workspace);
    const sensed = await sense(workspace, before.outlook);
    const hasNews = sensed.findings > 0 || hasErrands(workspace, ["outbox"]);
    const { reasons, problem, outlook } = hasNews ? await lookAfresh(workspace) : before;
    if (outlook.ping) await (await import("./ping.js")).ping(workspace, outlook.ping);
    return { ...sensed, reasons, problem, asks: outlook.asks };
  });
}
