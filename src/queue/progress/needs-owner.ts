import { clip, oneLine } from "../../system/text/text.js";
import type { Notice } from "../../workspace/state/alerts.js";
import type { Status } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Edit } from "../format/edit.js";
import type { Item } from "../format/item.js";
import { fullResult, type PlannedFiles, reviewHash } from "./results.js";

/** The command with which the owner moves an item on, if it is their turn. */
export function nextCommand({ id, step }: Item, status: Status | undefined): string | undefined {
  if (id === null) return undefined;
  if (status === "review") return `heartbeat approve ${id}`;
  if (status === "blocked" && step?.asked) return `heartbeat answer ${id} "…"`;
  return status === "failed" || status === "blocked" ? `heartbeat retry ${id}` : undefined;
}

const OPENINGS: Partial<Record<Status, string>> = { review: "Needs your yes", blocked: "Needs you", failed: "Failed" };

/** The notices for the items that these edits leave needing the owner. */
export function needsOwnerNotices(workspace: Workspace, edits: Edit[], planned?: PlannedFiles): Notice[] {
  return edits.flatMap((edit): Notice[] => {
    const item = edit.op === "set" && edit.fields.status ? { ...edit.item, ...edit.fields } : undefined;
    const status = item?.status?.name;
    const command = item && nextCommand(item, status);
    if (!status || !command) return [];
    const approve = `/approve ${item.id} #${reviewHash(workspace, item, planned)}`;
    const text = `${OPENINGS[status]}: ${oneLine(item.title, 100)}\n${clip(fullResult(workspace, item, planned) ?? "", 3000)}\n→ ${command}`;
    const buttons = status === "review" ? { Approve: approve, Cancel: `/cancel ${item.id}` } : undefined;
    return [{ kind: "alert", text, urgent: item.priority === "p0", buttons }];
  });
}
