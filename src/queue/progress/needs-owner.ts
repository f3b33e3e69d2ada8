import { abridge, oneLine } from "../../system/text/text.js";
import type { Notice } from "../../workspace/alerts/alerts.js";
import { raiseAlert } from "../../workspace/alerts/alerts.js";
import { routineOf } from "../../workspace/source.js";
import type { Status } from "../../workspace/terms.js";
import { channelNames, DIGEST_ONLY } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Edit } from "../format/edit.js";
import type { Item } from "../format/item.js";
import { isOpen } from "../format/item.js";
import type { Queue } from "../format/parse.js";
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
    if (!status || !command || (status === "failed" && routineOf(item))) return [];
    const approve = `/approve ${item.id} #${reviewHash(workspace, item, planned)}`;
    const text = `${OPENINGS[status]}: ${oneLine(item.title, 100)}\n${abridge(fullResult(workspace, item, planned) ?? "", status === "failed" ? 1500 : 20_000)}\n→ ${command}`;
    const buttons: Record<string, string> =
      status === "review" ? { Approve: approve } : command.includes(" retry ") ? { Retry: `/retry ${item.id}` } : {};
    const urgent = item.priority === "p0";
    return [{ kind: "alert", text, urgent, buttons: { ...buttons, Cancel: `/cancel ${item.id}` }, ...addressOf(item) }];
  });
}

/** Where a message about an item goes. */
export function addressOf({ id, source, notify }: Item): Pick<Notice, "item" | "source" | "to"> {
  return {
    item: id ?? undefined,
    source: source ?? undefined,
    to: channelNames(notify === DIGEST_ONLY ? null : notify),
  };
}

/** A routine whose runs keep failing is one alert, which its next good run clears. */
export function reportFailedRuns(workspace: Workspace, queue: Queue): void {
  for (const item of queue.items) {
    const routine = item.status?.name === "failed" && isOpen(item) && routineOf(item);
    if (!routine || !queue.byId.has(routine)) continue;
    const text = `The routine "${oneLine(item.title, 60)}" fails. ${abridge(fullResult(workspace, item) ?? "", 1000)}`;
    const { to } = addressOf(item);
    raiseAlert(workspace, `routine/${routine}`, {
      kind: "alert",
      text,
      to,
      needsOwner: true,
      urgent: item.priority === "p0",
    });
  }
}
