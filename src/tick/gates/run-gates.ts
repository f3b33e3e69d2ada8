import { splitEvidence } from "../../queue/readiness/evidence.js";
import type { RoutineState } from "../../queue/readiness/routines.js";
import { checkRoutines, markSlot, recordSlot } from "../../queue/readiness/routines.js";
import { newIdMaker } from "../../queue/store/archive.js";
import { changeQueue, noChange, readAfterSave } from "../../queue/store/change-queue.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { clearAlert, raiseTrouble } from "../../workspace/alerts/alerts.js";
import { unlessLocked } from "../../workspace/locks.js";
import type { Workspace } from "../../workspace/workspace.js";
import { claimOfSlots, queueRun } from "../queue-run.js";
import { beginCheck, currentChecks, judgeChecks } from "./checks.js";
import { look, setRetry } from "./look.js";
import { isCheckDue } from "./trial.js";

const RETRY_AFTER = 14 * MINUTE;

/** Gives the run's id, if it was queued. The owner may have changed the routine meanwhile, or another host come first. */
async function queueGatedRun(workspace: Workspace, seen: RoutineState, evidence: string): Promise<string | undefined> {
  const { runId } = await changeQueue(workspace, (snapshot) => {
    const change = noChange();
    const state = checkRoutines(workspace, snapshot).find(({ id, due }) => id === seen.id && due !== undefined);
    if (!state) return { ...change, runId: undefined };
    const runId = newIdMaker(workspace, snapshot.queue)(`${state.id}${state.due}`);
    queueRun(change, state, runId, evidence);
    return { ...change, ...claimOfSlots(workspace, snapshot, [state]), runId };
  });
  return runId;
}

async function runGate(workspace: Workspace, state: RoutineState): Promise<boolean> {
  const { id, routine, due = 0 } = state;
  const checks = await currentChecks(workspace, routine);
  const { fired, evidence, cause, keep } = await look(workspace, routine);
  if (cause) {
    if (workspace.signal?.aborted) return false;
    // A gate that is checked only saves money, so the routine does not depend on it.
    const effect = checks ? "runs without it" : "does not run";
    const text = `The gate of "${oneLine(routine.title, 60)}" is broken, so the routine ${effect}. ${cause}`;
    raiseTrouble(workspace, `gate/${id}`, text);
    if (!checks && !fired) {
      setRetry(workspace, routine, workspace.now() + RETRY_AFTER);
      return false;
    }
  }
  const isCheck = checks && !cause && isCheckDue(checks, routine.gateCheck ?? "", fired, due);
  const isQuiet = !fired && !cause && !isCheck;
  if (isQuiet) recordSlot(workspace, state, due, "quiet");
  else {
    // An agent that has been told what the gate found could not disagree with it.
    const runId = await queueGatedRun(workspace, state, isCheck || checks?.isOnTrial ? "" : evidence);
    if (!runId) return false;
    // A run that replaces a failed one is shown what the gate found for that.
    const isTold = state.failed.some(({ prompt }) => splitEvidence(prompt).evidence);
    if (isCheck && !isTold) beginCheck(workspace, id, checks, { item: runId, slot: due, fired });
  }
  keep();
  setRetry(workspace, routine);
  markSlot(workspace, state, due);
  if (!cause) clearAlert(workspace, `gate/${id}`);
  return !isQuiet;
}

/** Runs the gate of each routine that is due, side by side. Says whether anything is new for the queue. */
export async function runGates(workspace: Workspace): Promise<boolean> {
  if (workspace.only || !usableSnapshot(workspace)?.queue.routines.some(({ gate }) => gate)) return false;
  const changed = await unlessLocked(workspace, "routine-gates", async () => {
    const hasRetired = await judgeChecks(workspace);
    const routines = checkRoutines(workspace, await readAfterSave(workspace));
    const gates = routines.flatMap((each) =>
      each.routine.gate && each.due !== undefined ? runGate(workspace, each) : [],
    );
    await Promise.allSettled(gates);
    return [hasRetired, ...(await Promise.all(gates))];
  });
  return changed?.includes(true) ?? false;
}
