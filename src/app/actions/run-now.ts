import type { Item, StampedItem } from "../../queue/format/item.js";
import { closedAs, isOpen, isStamped } from "../../queue/format/item.js";
import { placeProblem } from "../../queue/format/parse.js";
import { nextCommand } from "../../queue/progress/needs-owner.js";
import { formatSlot, routineId, routineNamed } from "../../queue/readiness/routines.js";
import { newIdMaker } from "../../queue/store/archive.js";
import type { Change } from "../../queue/store/change-queue.js";
import { changeQueue, noChange } from "../../queue/store/change-queue.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { noSuchItem } from "../../queue/views/items.js";
import { refuse } from "../../system/error.js";
import { SECOND } from "../../system/time/duration.js";
import { queueRun } from "../../tick/queue-run.js";
import { routineOf } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";

function planRun(workspace: Workspace, { queue }: Snapshot, routine: Item): Change & { id: string } {
  const change = noChange();
  const id = routineId(routine);
  const runs = queue.items.filter(isStamped).filter((item) => routineOf(item) === id && isOpen(item));
  const open = runs.find(({ status }) => status?.name !== "failed");
  if (open) return planStart(open, workspace.now());
  const runId = newIdMaker(workspace, queue)();
  queueRun(change, { routine, id, due: workspace.now() - (workspace.now() % SECOND), failed: runs }, runId);
  return { ...change, id: runId };
}

function planStart(item: StampedItem, now: number): Change & { id: string } {
  const { id, title } = item;
  const status = closedAs(item) ?? item.status?.name ?? "ready";
  if (!["ready", "waiting", "failed"].includes(status)) {
    const command = isOpen(item) ? (nextCommand(item, status) ?? `heartbeat show ${id}`) : `heartbeat retry ${id}`;
    refuse("usage", `The status of ${id} is ${status}, so it cannot be started.`, `Next: ${command}`);
  }
  if (status === "ready" && item.at === null) return { ...noChange(), id };
  const fields = {
    status: null,
    at: null,
    remind: item.remind && formatSlot(now - (now % SECOND)),
    ...(item.at && { skipAfter: null }),
    ...(status === "failed" && { attempts: 0 }),
  };
  return { id, edits: [{ op: "set", item, fields }], events: [{ type: "move", move: "retry", item: id, title }] };
}

/** Makes an item ready, whatever time it waits for, or queues a routine's run past its gate. Gives the item's id. */
export async function readyNow(workspace: Workspace, name: string): Promise<string> {
  const { id } = await changeQueue(workspace, (snapshot) => {
    const found = snapshot.queue.byId.get(name) ?? routineNamed(snapshot.queue, name);
    if (!found) throw noSuchItem(name);
    const [problem] = found.problems;
    if (problem) refuse("file", placeProblem(problem));
    return found.section === "routines"
      ? planRun(workspace, snapshot, found)
      : planStart(found as StampedItem, workspace.now());
  });
  return id;
}
