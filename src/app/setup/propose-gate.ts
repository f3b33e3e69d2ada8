import { readLibrary } from "../../adapters/predicates/library.js";
import { draftGate } from "../../digest/gates/draft.js";
import { putProposal } from "../../digest/gates/propose.js";
import { isOpen } from "../../queue/format/item.js";
import { planFile, readText } from "../../queue/progress/results.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { parseSource } from "../../workspace/source.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { routineToGate } from "../actions/adopt-gate.js";

/** Does now what reflection does for a routine that keeps finding nothing. Gives the id of the proposal. */
export async function proposeGateNow(workspace: Workspace, id: string, wish: string): Promise<string> {
  const snapshot = readSnapshot(workspace);
  const routine = routineToGate(snapshot.queue, id);
  if (routine.run || routine.remind) refuse("usage", `${id} calls no model, so a gate would save nothing.`);
  const draft = await draftGate(workspace, snapshot, routine, wish);
  if (draft.state === "drafted") return putProposal(workspace, routine, draft.proposal, draft.cost, "the owner");
  if (draft.state === "held") refuse("busy", draft.why);
  if (draft.state === "unusable") refuse("host", `The draft cannot be used. ${draft.why}`, "Try again.");
  const remedy = `If it lacked something, say that: heartbeat predicate new --routine ${id} "…"`;
  refuse("host", `The model says that no script can tell. ${draft.why}`, remedy);
}

/** The open proposal with a model's script of this name, where the name means nothing else. */
export function proposalHolding(workspace: Workspace, typed: string): string | undefined {
  const name = typed.replace(/\.sh$/, "");
  if (readLibrary().some((each) => each.name === name) || stored.drafts.keys(workspace).includes(name))
    return undefined;
  const proposals = readSnapshot(workspace).queue.items.filter(
    (item) => isOpen(item) && parseSource(item.source)?.kind === "gate",
  );
  const holds = (id: string | null): boolean => readText(workspace, planFile(id))?.includes(`\n## ${name}.sh`) ?? false;
  return proposals.findLast(({ id }) => holds(id))?.id ?? undefined;
}
