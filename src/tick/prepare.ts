import type { Item } from "../queue/format/item.js";
import { lacksRunnerNote, NEEDS_RUNNER } from "../queue/readiness/next-steps.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { checkRoutines, formatSlot, isTooLate, markSlot, type RoutineState } from "../queue/readiness/routines.js";
import { newIdMaker } from "../queue/store/archive.js";
import { type Change, changeQueue, noChange, readAfterSave } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { count } from "../system/text/text.js";
import { operationEvent } from "../workspace/journal/events.js";
import { parseSource, routineOf } from "../workspace/source.js";
import type { Workspace } from "../workspace/workspace.js";
import { claimOfSlots, queueRun } from "./queue-run.js";

/** Drops work that has waited, as for the budget or a pause, until its time is past. */
function dropIfLate(change: Change, item: Item, id: () => string, now: number): boolean {
  const slot = routineOf(item) ? Date.parse(parseSource(item.source)?.key ?? "") : item.at;
  if (!slot || item.step || !isTooLate(item, slot, now)) return false;
  const result = `Skipped, since it could not start within ${item.skipAfter}.`;
  const skipped = { ...item, id: item.id ?? id() };
  change.edits.push({ op: "set", item, fields: { id: skipped.id, status: { name: "cancelled" }, result } });
  const name = item.title;
  change.events.push(
    { type: "slot", routine: routineOf(item) ?? skipped.id, name, slot: formatSlot(slot), fate: "late" },
    operationEvent(skipped, "cancel", result),
  );
  return true;
}

function planPreparation(workspace: Workspace, snapshot: Snapshot): Change & { routines: RoutineState[] } {
  const change = noChange();
  const newId = newIdMaker(workspace, snapshot.queue);
  const routines = checkRoutines(workspace, snapshot).filter(
    ({ due, routine }) => due !== undefined && !routine.gate && !workspace.only,
  );
  for (const state of routines) queueRun(change, state, newId(`${state.id}${state.due}`));

  for (const next of readNextSteps(workspace, snapshot)) {
    const { item, status } = next;
    if ((status === "ready" || next.hold) && !workspace.only && dropIfLate(change, item, newId, workspace.now()))
      continue;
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
  return {
    ...change,
    routines,
    ...claimOfSlots(workspace, snapshot, routines),
    ...(change.events.length === 0 && { subject: `Take up ${count(change.edits.length, "item")}` }),
  };
}

/** What needs no decision: due routines become items, and items that are about to be acted on get their ids. */
export async function prepare(workspace: Workspace): Promise<void> {
  if (planPreparation(workspace, await readAfterSave(workspace)).edits.length === 0) return;
  const { routines } = await changeQueue(workspace, (snapshot) => planPreparation(workspace, snapshot));
  for (const state of routines) markSlot(workspace, state, state.due ?? 0);
}
