import type { Settings } from "../workspace/settings/settings.js";
import type { Job, Outcome } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Claim } from "./claim.js";
import { abandon, performHere } from "./perform.js";

/** Where work is done: in this process, or by workers behind an engine. Undefined is work that goes on elsewhere. */
export interface Pool {
  perform(claim: Claim): Promise<Outcome | undefined>;
  /** Takes up a job whose holder has died. */
  rejoin(job: Job): Promise<Outcome | undefined>;
  close(): Promise<void>;
}

export async function openPool(workspace: Workspace, settings: Settings): Promise<Pool> {
  if (settings.engine) return (await import("./fleet/engine-pool.js")).enginePool(workspace, settings, settings.engine);
  return {
    perform: (claim) => performHere(workspace, claim),
    rejoin: (job) => abandon(workspace, job, "Its worker died, or the machine restarted."),
    close: async () => undefined,
  };
}
