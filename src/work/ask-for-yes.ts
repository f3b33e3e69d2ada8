import type { StampedItem } from "../queue/format/item.js";
import { openItem } from "../queue/format/parse.js";
import { needsOwnerNotices } from "../queue/progress/needs-owner.js";
import { planHash } from "../queue/progress/results.js";
import { changeQueue, noChange } from "../queue/store/change-queue.js";
import { operationEvent } from "../workspace/journal/events.js";
import type { Workspace } from "../workspace/workspace.js";

/** A command has no plan to show, so it goes to the owner as it is. */
export async function askForYes(workspace: Workspace, items: StampedItem[]): Promise<void> {
  await changeQueue(workspace, ({ queue }) => {
    const change = noChange();
    for (const item of items.flatMap(({ id }) => openItem(queue, id) ?? [])) {
      const result = `It would run: ${item.run}`;
      change.edits.push({
        op: "set",
        item,
        fields: { status: { name: "review" }, step: { next: "work", plan: planHash(item, undefined) }, result },
      });
      change.events.push(operationEvent(item, "ask", result));
    }
    return { ...change, notices: needsOwnerNotices(workspace, change.edits) };
  });
}
