import { quoteEvidence, splitEvidence } from "../queue/readiness/evidence.js";
import type { RoutineState } from "../queue/readiness/routines.js";
import { formatSlot } from "../queue/readiness/routines.js";
import type { Change } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { abridge } from "../system/text/text.js";
import { isOffline } from "../workspace/git/connection.js";
import { operationEvent } from "../workspace/journal/events.js";
import { formatSource } from "../workspace/source.js";
import { ownRecordWith } from "../workspace/state/hosts.js";
import type { Workspace } from "../workspace/workspace.js";

/** Adds a routine's run for its due slot to a change. */
export function queueRun(change: Change, state: Omit<RoutineState, "next">, runId: string, evidence = ""): void {
  const { routine, id, due = 0, failed } = state;
  const { title, agent, run, verify, after, repo, host, budget, priority, skipAfter, notify } = routine;
  const remind = routine.remind && formatSlot(due);
  const source = formatSource({ kind: "routine", name: id, key: formatSlot(due) });
  if (routine.id === null) change.edits.push({ op: "set", item: routine, fields: { id } });
  for (const item of failed) {
    change.edits.push({ op: "set", item, fields: { status: { name: "cancelled" } } });
    change.events.push(operationEvent(item, "cancel", "The routine's next run replaces it"));
  }
  // A gate says each thing once, so what a failed run was shown goes to this one.
  const found = [...failed.map(({ prompt }) => splitEvidence(prompt).evidence), evidence].filter(Boolean).join("\n");
  const shown = run ? evidence : quoteEvidence("its gate", abridge(found, 40_000));
  const prompt = [routine.prompt, shown].filter(Boolean).join("\n\n");
  const fields = {
    agent,
    run,
    verify,
    after,
    repo,
    host,
    budget,
    skipAfter,
    notify,
    remind,
    ...(priority !== "p2" && { priority }),
  };
  change.edits.push({ op: "add", item: { id: runId, title, prompt, source, ...fields } });
  change.events.push({ type: "queued", item: runId, title, by: `the routine ${id}`, source });
}

/** What makes a change that queues these routines one host's alone. */
export function claimOfSlots(
  workspace: Workspace,
  { settings }: Snapshot,
  routines: RoutineState[],
): Pick<Change, "files" | "exclusive"> {
  const slots = Object.fromEntries(routines.map(({ id, due = 0 }) => [id, due]));
  const files = ownRecordWith(workspace, settings, (record) => ({ slots: { ...record.slots, ...slots } }));
  // Offline, only what is pinned to this host has come this far.
  return { files, exclusive: !isOffline(workspace, settings) };
}
