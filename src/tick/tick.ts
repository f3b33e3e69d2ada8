import { candidatesFor } from "../adapters/runners/choice.js";
import { callIfAllowed } from "../queue/budget/call-model.js";
import { readWindows } from "../queue/budget/spending.js";
import { isStamped } from "../queue/format/item.js";
import { dispatchReader, writeDispatch } from "../queue/progress/dispatches.js";
import { freeSlots, readLeases } from "../queue/progress/leases.js";
import { needsOwnerNotices } from "../queue/progress/needs-owner.js";
import { type NextStep, readyInOrder } from "../queue/readiness/next-steps.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { itemFinder, newIdMaker } from "../queue/store/archive.js";
import { changeQueue, readAfterSave } from "../queue/store/change-queue.js";
import { readSnapshot, type Snapshot } from "../queue/store/snapshot.js";
import { refuseUnfinished } from "../workspace/git/git.js";
import { withLock } from "../workspace/locks.js";
import { offeredProfiles } from "../workspace/settings/profiles.js";
import { readPrompt } from "../workspace/settings/prompts.js";
import type { Decision } from "../workspace/state/shapes.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";
import { tickInput } from "./input.js";
import { looseReplySchema, readOperations, replySchema } from "./operations.js";
import { type Plan, planFailure, planOperations } from "./plan.js";

/** Asks the model, if an undecided agent item could start now. `anyway` also asks with no slot free. */
async function decide(workspace: Workspace, snapshot: Snapshot, anyway: boolean): Promise<Decision | undefined> {
  const { settings } = snapshot;
  const steps = readNextSteps(workspace, snapshot);
  const ready = readyInOrder(steps);
  const slots = freeSlots(readLeases(workspace), settings.concurrency);
  const isUndecided = ({ task, item }: NextStep): boolean => task?.step === "decide" && (anyway || isStamped(item));
  if (!ready.slice(0, anyway ? undefined : slots).some(isUndecided)) return undefined;
  await refuseUnfinished(workspace);

  // A dry run writes no ids, so there an item goes by its line.
  const undecided = ready
    .filter(isUndecided)
    .map(({ item }) => (isStamped(item) ? item : { ...item, id: `line-${item.layout.start + 1}` }));
  const left = readWindows(workspace, settings).map(({ budget = Number.POSITIVE_INFINITY, spent }) => budget - spent);
  const context = { profiles: offeredProfiles(workspace), slots, dollarsLeft: Number(Math.min(...left).toFixed(2)) };
  const { task, data, offered } = tickInput(snapshot, steps, undecided, context);
  const prefix = readPrompt(workspace, "tick.md").body.trim();

  const asked = await callIfAllowed(
    workspace,
    settings,
    { tier: "tick", candidates: candidatesFor(settings, "tick"), sharers: slots + 1 },
    { prefix, task, data, schema: replySchema, accept: looseReplySchema },
  );
  return "note" in asked ? undefined : { offered, answer: asked.answer, by: asked.model };
}

function planFor(workspace: Workspace, { queue }: Snapshot, { offered, answer, by }: Decision): Plan {
  const context = {
    queue,
    by,
    now: workspace.now(),
    agents: offeredProfiles(workspace).map(({ name }) => name),
    find: itemFinder(workspace, queue),
    newId: newIdMaker(workspace, queue),
    dispatchOf: dispatchReader(workspace),
  };
  return answer.state === "answered"
    ? planOperations(readOperations(answer.data), offered, context)
    : planFailure(answer.cause, offered, context);
}

/** Decides about the ready agent items. Says whether that changed what can start. */
export function tick(workspace: Workspace): Promise<boolean> {
  return withLock(workspace, "tick", async () => {
    // A decision waits on disk until it is applied, so that a crash or a broken file does not pay for it twice.
    const decision =
      stored.decision.read(workspace) ?? (await decide(workspace, await readAfterSave(workspace), false));
    if (!decision) return false;
    if (decision.answer.state === "interrupted") return true;
    stored.decision.write(workspace, decision);
    const plan = await changeQueue(workspace, (snapshot) => {
      const planned = planFor(workspace, snapshot, decision);
      return {
        ...planned,
        notices: needsOwnerNotices(workspace, planned.edits),
        exclusive: decision.offered.some(({ host }) => !host),
      };
    });
    const { queue } = readSnapshot(workspace);
    for (const [id, dispatch] of plan.dispatches) {
      const item = queue.byId.get(id);
      if (item) writeDispatch(workspace, item, dispatch);
    }
    stored.decision.remove(workspace);

    return true;
  });
}

/** The model's decision, paid for and not applied. Undefined when no call is needed or allowed. */
export async function previewTick(workspace: Workspace): Promise<Decision | undefined> {
  return decide(workspace, await readAfterSave(workspace), true);
}
