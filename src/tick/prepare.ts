import { lacksRunnerNote, NEEDS_RUNNER } from "../queue/readiness/next-steps.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { checkRoutines, markSlot, type RoutineState } from "../queue/readiness/routines.js";
import { newIdMaker } from "../queue/store/archive.js";
import { type Change, changeQueue, noChange, readAfterSave } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { count } from "../system/text/text.js";
import { isOffline } from "../workspace/git/connection.js";
import { operationEvent } from "../workspace/journal/events.js";
import { formatSource } from "../workspace/source.js";
import { ownRecordWith } from "../workspace/state/hosts.js";
import type { Workspace } from "../workspace/workspace.js";

function queueRun(change: Change, { routine, id, due = 0, failed }: RoutineState, runId: string): void {
  const { title, prompt, agent, run, verify, after, repo, host, budget, priority } = routine;
  const source = formatSource({
    kind: "routine",
    name: id,
    key: new Date(due).toISOString().replace(/(:00)?\.000/, ""),
  });
  if (routine.id === null) change.edits.push({ op: "set", item: routine, fields: { id } });
  for (const item of failed) {
    change.edits.push({ op: "set", item, fields: { status: { name: "cancelled" } } });
    change.events.push(operationEvent(item, "cancel", "The routine's next run replaces it"));
  }
  const fields = { agent, run, verify, after, repo, host, budget, ...(priority !== "p2" && { priority }) };
  change.edits.push({ op: "add", item: { id: runId, title, prompt, source, ...fields } });
  change.events.push({ type: "queued", item: runId, title, by: `the routine ${id}`, source });
}

function planPreparation(workspace: Workspace, snapshot: Snapshot): Change & { routines: RoutineState[] } {
  const change = noChange();
  const newId = newIdMaker(workspace, snapshot.queue);
  const routines = checkRoutines(workspace, snapshot).filter(({ due }) => due !== undefined);
  for (const state of routines) queueRun(change, state, newId(`${state.id}${state.due}`));

  for (const next of readNextSteps(workspace, snapshot)) {
    const { item, status } = next;
    if (lacksRunnerNote(next)) {
      const id = item.id ?? newId();
      change.edits.push({ op: "set", item, fields: { id, result: NEEDS_RUNNER } });
      change.events.push(operationEvent({ ...item, id }, "wait", "It needs a runner", "rules"));
    } else if (status === "ready" && (item.id === null || item.result === NEEDS_RUNNER)) {
      change.edits.push({
        op: "set",
        item,
        fields: { id: item.id ?? newId(), ...(item.result === NEEDS_RUNNER && { result: null }) },
      });
    }
  }
  const slots = Object.fromEntries(routines.map(({ id, due = 0 }) => [id, due]));
  const files = ownRecordWith(workspace, snapshot.settings, (record) => ({ slots: { ...record.slots, ...slots } }));
  // Offline, only what is pinned to this host has come this far.
  const exclusive = !isOffline(workspace, snapshot.settings);
  return {
    ...change,
    routines,
    files,
    exclusive,
    ...(change.events.length === 0 && { subject: `Take up ${count(change.edits.length, "item")}` }),
  };
}

/** What needs no decision: due routines become items, and items that are about to be acted on get their ids. */
export async function prepare(workspace: Workspace): Promise<void> {
  if (planPreparation(workspace, await readAfterSave(workspace)).edits.length === 0) return;
  const { routines } = await changeQueue(workspace, (snapshot) => planPreparation(workspace, snapshot));
  for (const state of routines) markSlot(workspace, state, state.due ?? 0);
}
