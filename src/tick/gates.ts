import { gateAsPredicate, gateMemory } from "../adapters/predicates/gate.js";
import { findNewKinds } from "../adapters/predicates/kinds/news.js";
import { foldedEvent, type RawFinding } from "../adapters/predicates/result.js";
import { runPredicate } from "../adapters/predicates/run.js";
import { beginRun } from "../adapters/predicates/state-folder.js";
import type { RoutineState } from "../queue/readiness/routines.js";
import { checkRoutines, markSlot, recordSlot } from "../queue/readiness/routines.js";
import { newIdMaker } from "../queue/store/archive.js";
import { changeQueue, noChange, readAfterSave } from "../queue/store/change-queue.js";
import { usableSnapshot } from "../queue/store/snapshot.js";
import { hashOf } from "../system/hash.js";
import { abridge, clip, oneLine } from "../system/text/text.js";
import { MINUTE } from "../system/time/duration.js";
import { clearAlert, raiseTrouble } from "../workspace/alerts/alerts.js";
import { record } from "../workspace/journal/journal.js";
import { unlessLocked } from "../workspace/locks.js";
import { formatSource, forReading } from "../workspace/source.js";
import { statePath } from "../workspace/state/state.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { claimOfSlots, queueRun } from "./queue-run.js";

const RETRY_AFTER = 14 * MINUTE;
const MOST_EVIDENCE = 20_000;

/** Where there are many, each is shortened, since a finding that was left out would count as seen. */
function listFindings(texts: string[], shorten: typeof clip): string {
  const whole = texts.join("\n");
  if (whole.length <= MOST_EVIDENCE) return whole;
  const room = Math.max(300, Math.floor(MOST_EVIDENCE / texts.length));
  const list = texts.map((text) => shorten(text, room)).join("\n");
  if (list.length <= 2 * MOST_EVIDENCE) return list;
  return `The gate had ${texts.length} findings, and some may be left out here.\n${abridge(list, 5 * MOST_EVIDENCE)}`;
}

/** Says whether the run was queued. The owner may have changed the routine meanwhile, or another host come first. */
async function queueGatedRun(workspace: Workspace, seen: RoutineState, evidence: string): Promise<boolean> {
  const { edits } = await changeQueue(workspace, (snapshot) => {
    const change = noChange();
    const state = checkRoutines(workspace, snapshot).find(({ id, due }) => id === seen.id && due !== undefined);
    if (!state) return change;
    queueRun(change, state, newIdMaker(workspace, snapshot.queue)(`${state.id}${state.due}`), evidence);
    return { ...change, ...claimOfSlots(workspace, snapshot, [state]) };
  });
  return edits.length > 0;
}

async function runGate(workspace: Workspace, state: RoutineState): Promise<boolean> {
  const { id, routine, due = 0 } = state;
  const now = workspace.now();
  const before = gateMemory(workspace, id, routine.gate ?? "");
  const folder = beginRun(workspace, "gate-state", id, before.runs);
  const gate = gateAsPredicate(workspace, id, routine.gate ?? "");
  const result = await runPredicate(workspace, gate, {
    kinds: before.kinds,
    purpose: "routine-gates",
    lastRun: before.lastRun,
    stateDir: statePath(workspace, "gate-state", id),
  });
  if (result.state === "broken") {
    folder.undo();
    if (workspace.signal?.aborted) return false;
    const text = `The gate of "${oneLine(routine.title, 60)}" is broken, so the routine does not run. ${result.cause}`;
    raiseTrouble(workspace, `gate/${id}`, text);
    stored.gates.at(id).write(workspace, { ...before, retryAt: now + RETRY_AFTER });
    return false;
  }
  const findings = result.state === "work" ? result.findings : [];
  const known = new Set(before.keys);
  const { fresh, folded, kinds } =
    gate.header.findings === "kinds"
      ? findNewKinds(findings, before.kinds, { ...gate.header, now, lastRun: before.lastRun })
      : {
          fresh: findings.filter(({ key }) => key === undefined || !known.has(hashOf(key))),
          folded: [],
          kinds: undefined,
        };
  const readable = ({ key, evidence }: RawFinding): string => {
    if (kinds) return evidence.replace(`${key}\t`, "");
    return routine.run
      ? evidence
      : forReading({ source: formatSource({ kind: "predicate", name: id, key }), evidence });
  };
  const evidence = listFindings(fresh.map(readable), kinds ? abridge : clip);
  if (fresh.length === 0) recordSlot(workspace, state, due, "quiet");
  // The gate's state counts only once its evidence is in the queue. Otherwise its next run puts the folder back.
  else if (!(await queueGatedRun(workspace, state, evidence))) return false;
  if (folded.length > 0)
    record(workspace, foldedEvent(`gate/${id}`, formatSource({ kind: "routine", name: id }), folded));
  const keys = findings.flatMap(({ key }) => (key === undefined || kinds ? [] : hashOf(key)));
  stored.gates.at(id).write(workspace, { command: before.command, runs: before.runs + 1, lastRun: now, keys, kinds });
  folder.keep();
  markSlot(workspace, state, due);
  clearAlert(workspace, `gate/${id}`);
  return fresh.length > 0;
}

/** Runs the gate of each routine that is due, side by side. Says whether any queued a run. */
export async function runGates(workspace: Workspace): Promise<boolean> {
  if (workspace.only || !usableSnapshot(workspace)?.queue.routines.some(({ gate }) => gate)) return false;
  const queued = await unlessLocked(workspace, "routine-gates", async () => {
    const routines = checkRoutines(workspace, await readAfterSave(workspace));
    const gates = routines.flatMap((each) =>
      each.routine.gate && each.due !== undefined ? runGate(workspace, each) : [],
    );
    await Promise.allSettled(gates);
    return Promise.all(gates);
  });
  return queued?.includes(true) ?? false;
}
