import { clip, oneLine } from "../../system/text/text.js";
import { notify } from "../../workspace/state/alerts.js";
import type { Status } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Item } from "../format/item.js";
import { fullResult, reviewHash } from "./results.js";

/** The command with which the owner moves an item on, if it is their turn. */
export function nextCommand({ id, step }: Item, status: Status | undefined): string | undefined {
  if (id === null) return undefined;
  if (status === "review") return `heartbeat approve ${id}`;
  if (status === "blocked" && step?.asked) return `heartbeat answer ${id} "…"`;
  return status === "failed" || status === "blocked" ? `heartbeat retry ${id}` : undefined;
}

const OPENINGS: Partial<Record<Status, string>> = { review: "Needs your yes", blocked: "Needs you", failed: "Failed" };

/** Tells the owner of an item that has just come to need them. */
export function notifyIfNeedsOwner(workspace: Workspace, item: Item): void {
  const status = item.status?.name;
  const move = nextCommand(item, status);
  if (!status || !move) return;
  notify(workspace, {
    kind: "alert",
    text: `${OPENINGS[status]}: ${oneLine(item.title, 100)}\n${clip(fullResult(workspace, item) ?? "", 3000)}\n→ ${move}`,
    urgent: item.priority === "p0",
    buttons:
      status === "review"
        ? { Approve: `/approve ${item.id} #${reviewHash(workspace, item)}`, Cancel: `/cancel ${item.id}` }
        : undefined,
  });
}
