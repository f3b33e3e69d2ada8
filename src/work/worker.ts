import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome } from "../agenda/job.js";
import { RENEW_EVERY, readLease, renewLease, writeLease } from "../agenda/leases.js";
import { release } from "../runners/gate.js";
import { errnoOf, explain } from "../system/error.js";
import { thisProcess } from "../system/processes.js";
import { logOf } from "../workspace/log.js";
import { Transcript } from "../workspace/transcript.js";
import type { Workspace } from "../workspace/workspace.js";
import { runInTree } from "./agent-job.js";
import type { Claim } from "./claim.js";
import { handOver } from "./hand-over.js";
import { settleLease } from "./settle.js";
import { runCommand } from "./shell-job.js";

/** Does a claim's work. It never throws: whatever goes wrong is the outcome. */
export async function perform(workspace: Workspace, claim: Claim): Promise<Outcome> {
  const { job, item } = claim;
  let transcript: Transcript | undefined;
  let outcome: Outcome;
  try {
    transcript = new Transcript(workspace, job.id);
    outcome =
      job.step === "run"
        ? await runCommand(workspace, claim, transcript)
        : await handOver(workspace, item, await runInTree(workspace, claim, job.step, transcript));
  } catch (error) {
    logOf(workspace).error({ err: error, item: job.id }, "The worker failed");
    outcome = { state: workspace.signal?.aborted ? "interrupted" : "failed", summary: workspace.mask(explain(error)) };
  }
  transcript?.close();
  return { ...outcome, cost: claim.cost ?? 0, ...(transcript && { transcript: transcript.name }) };
}

/** On a full disk the outcome exists only in this process, so the process stays until it can be written. */
async function keepOutcome(workspace: Workspace, { job }: Claim, outcome: Outcome, since: number): Promise<void> {
  for (;;) {
    try {
      const lease = readLease(workspace, job.id);
      if (lease && (lease.job.run !== job.run || lease.outcome)) return;
      return writeLease(workspace, { job, holder: thisProcess(), since, outcome });
    } catch (error) {
      if (!["ENOSPC", "EDQUOT"].includes(errnoOf(error) ?? "") || workspace.signal?.aborted) throw error;
      await sleep(RENEW_EVERY);
    }
  }
}

/** Sees a claim through under its lease, from the work to the commit. */
export async function work(workspace: Workspace, claim: Claim): Promise<void> {
  const since = readLease(workspace, claim.job.id)?.since ?? workspace.now();
  const renewal = setInterval(() => renewLease(workspace, claim.job.id), RENEW_EVERY);
  try {
    await keepOutcome(workspace, claim, await perform(workspace, claim), since);
    if (claim.reservation) release(workspace, claim.reservation);
  } finally {
    clearInterval(renewal);
  }
  await settleLease(workspace, claim.job.id);
}
