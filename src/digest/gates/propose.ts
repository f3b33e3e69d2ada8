import { closedAs, fingerprint, type Item, isOpen, isStamped } from "../../queue/format/item.js";
import { planFile } from "../../queue/progress/results.js";
import { routineId, routineNamed } from "../../queue/readiness/routines.js";
import { archivedItems, newIdMaker } from "../../queue/store/archive.js";
import { changeQueue, noChange } from "../../queue/store/change-queue.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { oneLine } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { type Entry, operationEvent } from "../../workspace/journal/events.js";
import { ofType, readJournal, record } from "../../workspace/journal/journal.js";
import { formatSource } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";
import { draftGate, LOOK_BACK } from "./draft.js";
import { answeredRuns, openProposals } from "./figures.js";
import { parseProposal } from "./proposal.js";

const FEWEST_QUIET = 5;
const MOST_TRIES = 2;
const MOST_A_DAY = 2;
const AFTER_UNUSABLE = 7 * DAY;

/** A proposal is for one text of a routine. Another text may get another. */
function sourceFor(routine: Item): string {
  return formatSource({ kind: "gate", name: routineId(routine), key: fingerprint(routine).slice(0, 8) });
}

/** Whether to pay for a draft, by the journal's `history` and the `earlier` proposals for this text of the routine. */
export function deservesGate(routine: Item, history: Entry[], earlier: Item[], now: number): boolean {
  const id = routineId(routine);
  const quiet = answeredRuns(history, id).map(({ outcome }) => outcome === "quiet");
  const streak = quiet.length - 1 - quiet.lastIndexOf(false);
  // One that has something to say on most runs is quiet each night too.
  if (streak < FEWEST_QUIET || 2 * quiet.filter(Boolean).length < quiet.length) return false;
  const isRefused = ofType(history, "no-gate").some(
    ({ source, state, at }) => source === sourceFor(routine) && (state === "declined" || now - at < AFTER_UNUSABLE),
  );
  const retired = ofType(history, "operation").filter(({ item, op }) => item === id && op === "retire").length;
  // An approved gate that is gone without being retired was taken off by the owner.
  const isUnwanted = earlier.some((item) => closedAs(item) !== "done") || earlier.length > retired;
  return !isRefused && !isUnwanted && earlier.length < MOST_TRIES;
}

/** Puts a drafted gate before the owner as an item in review, in place of any earlier one. Gives the item's id. */
export async function putProposal(
  workspace: Workspace,
  routine: Item,
  proposal: string,
  cost: number,
  by: string,
): Promise<string> {
  const name = routineId(routine);
  const { id } = await changeQueue(workspace, ({ queue }) => {
    const change = noChange();
    const id = newIdMaker(workspace, queue)();
    for (const item of openProposals(queue, name).filter(isStamped)) {
      change.edits.push({ op: "set", item, fields: { status: { name: "cancelled" } } });
      change.events.push(operationEvent(item, "cancel", `${id} replaces it`));
    }
    const unstamped = routineNamed(queue, name);
    if (unstamped?.id === null) change.edits.push({ op: "set", item: unstamped, fields: { id: name } });
    const title = `Try a gate for "${oneLine(routine.title, 60)}"`;
    const source = sourceFor(routine);
    const files = parseProposal(proposal).map((part) => `${part.name}.sh`);
    const result = `Once approved, these scripts run as you, on trial beside the agent: ${files.join(", ")} (${planFile(id)})`;
    change.edits.push({ op: "add", item: { id, title, source, result, cost, status: { name: "review" }, prompt: "" } });
    change.events.push({ type: "queued", item: id, title, by, source });
    return { ...change, files: { [planFile(id)]: proposal }, id };
  });
  return id;
}

/** Drafts a gate for each routine whose agent keeps finding nothing. */
export async function proposeGates(workspace: Workspace): Promise<void> {
  const snapshot = usableSnapshot(workspace);
  const routines = snapshot?.queue.routines.filter(
    (each) => isOpen(each) && !(each.status || each.gate || each.run || each.remind || each.problems.length > 0),
  );
  if (!snapshot || !routines?.length) return;
  const { queue } = snapshot;
  const now = workspace.now();
  const history = readJournal(workspace, { since: now - LOOK_BACK, types: ["finished", "operation", "no-gate"] });
  const proposalsFor = (source: string): Item[] =>
    [...queue.items, ...archivedItems(workspace, queue.zone, [source])].filter((item) => item.source === source);
  const deserving = routines.filter(
    (each) => deservesGate(each, history, [], now) && deservesGate(each, history, proposalsFor(sourceFor(each)), now),
  );
  for (const routine of deserving.slice(0, MOST_A_DAY)) {
    const draft = await draftGate(workspace, snapshot, routine);
    if (draft.state === "drafted") await putProposal(workspace, routine, draft.proposal, draft.cost, "reflection");
    else if (draft.state !== "held") {
      const about = { routine: routineId(routine), name: routine.title, source: sourceFor(routine) };
      record(workspace, { type: "no-gate", ...about, state: draft.state, reason: draft.why });
    }
  }
}
