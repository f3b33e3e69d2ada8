import { GITHUB } from "../../adapters/channels/destinations.js";
import { ISSUE_URL } from "../../adapters/github/read-issue.js";
import { discoverPredicates } from "../../adapters/predicates/discover.js";
import { isThisHost } from "../../system/host-name.js";
import { clip } from "../../system/text/text.js";
import { parseSource } from "../../workspace/source.js";
import { queueMessage } from "../../workspace/state/outbox.js";
import type { IssueUpdate } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Status } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { closedAs, isStamped, type StampedItem } from "../format/item.js";
import type { Queue } from "../format/parse.js";
import { fullResult } from "./results.js";

const CLOSES: Partial<Record<Status, IssueUpdate["closes"]>> = { done: "completed", cancelled: "not_planned" };

/** Begins the result of an item that was cancelled because of what happened to its issue. */
export const WITHDRAWN = "Withdrawn on GitHub:";

export interface Tracked {
  item: StampedItem;
  url: string;
}

/** The items that stand for an issue, of the predicates that this host runs. */
export function trackedItems(workspace: Workspace, queue: Queue): Tracked[] {
  const linked = queue.items.filter(isStamped).flatMap((item) => {
    const { name, key: url = "" } = parseSource(item.source) ?? {};
    return ISSUE_URL.test(url) ? { item, name, url } : [];
  });
  if (linked.length === 0) return [];
  const trackers = discoverPredicates(workspace).filter(
    ({ header }) => header.tracker && isThisHost(workspace.env, header.host),
  );
  return linked.filter(({ name }) => trackers.some((tracker) => tracker.name === name));
}

/**
 * Puts an update in the outbox for each item whose issue is behind. It compares states instead of following
 * events, so it also sees what the owner did in the file.
 */
export function postIssueUpdates(workspace: Workspace, queue: Queue): void {
  for (const { item, url } of trackedItems(workspace, queue)) {
    const status = closedAs(item) ?? item.status?.name ?? "ready";
    const label = `status:${status === "ready" || status === "waiting" ? "queued" : status}`;
    const known = stored.issues.at(item.id).read(workspace) ?? { label: "status:queued", updates: 0 };
    if (known.label === label || (status === "cancelled" && item.result?.startsWith(WITHDRAWN))) continue;
    const text =
      status === "done"
        ? clip(fullResult(workspace, item) ?? "Done.", 60_000)
        : status === "cancelled"
          ? "This was cancelled."
          : "";
    const issue = { url, item: item.id, label, closes: CLOSES[status] };
    queueMessage(
      workspace,
      { kind: "message", text, urgent: true, only: GITHUB, issue },
      `issue-${item.id}-${String(known.updates).padStart(4, "0")}`,
    );
    stored.issues.at(item.id).write(workspace, { label, updates: known.updates + 1 });
  }
}
