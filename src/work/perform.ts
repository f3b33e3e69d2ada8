import { explain } from "../system/error.js";
import { hostName } from "../system/host-name.js";
import { endTree } from "../system/processes/process-tree.js";
import { logOf } from "../workspace/journal/log.js";
import { Transcript } from "../workspace/journal/transcript.js";
import type { Job, Outcome } from "../workspace/state/shapes.js";
import { tagOf, type Workspace } from "../workspace/workspace.js";
import { withKeptFiles } from "./branches/leftovers.js";
import { salvageTree } from "./branches/save-tree.js";
import type { Claim } from "./claim.js";
import { runCommand } from "./shell-job.js";

async function runAgentStep(
  workspace: Workspace,
  claim: Claim,
  step: Exclude<Job["step"], "run">,
  transcript: Transcript,
): Promise<Outcome> {
  const [{ runInTree }, { deliverBranch: handOver }] = await Promise.all([
    import("./agent/agent-job.js"),
    import("./branches/deliver-branch.js"),
  ]);
  return handOver(workspace, claim.item, await runInTree(workspace, claim, step, transcript));
}

/** Does a claim's work on this machine. It never throws: whatever goes wrong is the outcome. */
export async function performHere(workspace: Workspace, claim: Claim): Promise<Outcome> {
  const { job } = claim;
  let transcript: Transcript | undefined;
  let outcome: Outcome;
  try {
    transcript = new Transcript(workspace, job.id);
    outcome = await (job.step === "run"
      ? runCommand(workspace, claim, transcript)
      : runAgentStep(workspace, claim, job.step, transcript));
  } catch (error) {
    logOf(workspace).error({ err: error, item: job.id }, "The worker failed");
    outcome = { state: workspace.signal?.aborted ? "interrupted" : "failed", summary: workspace.mask(explain(error)) };
  }
  transcript?.close();
  const { sync, engine } = claim.snapshot.settings;
  if (job.step !== "run")
    outcome = withKeptFiles(workspace, job.id, outcome, sync || engine ? hostName(workspace.env) : undefined);
  return { ...outcome, cost: claim.cost ?? 0, ...(transcript && { transcript: transcript.name }) };
}

/** Ends what is left of a job on this machine, and keeps what its agent had written. */
export async function abandon(workspace: Workspace, { id, reserved = 0 }: Job, summary: string): Promise<Outcome> {
  await endTree(tagOf(workspace, `work/${id}`));
  await salvageTree(workspace, id);
  return withKeptFiles(workspace, id, { state: "lost", summary, cost: reserved });
}
