import { GITHUB } from "../../adapters/channels/destinations.js";
import { ISSUE_URL } from "../../adapters/channels/github.js";
import { discoverPredicates } from "../../adapters/predicates/discover.js";
import { isThisHost } from "../../system/host-name.js";
import { clip } from "../../system/text/text.js";
import { parseSource } from "../../workspace/source.js";
import { queueMessage } from "../../workspace/state/outbox.js";
import type { IssueUpdate } from "../../workspace/state/shapes.js";
import { stored } from "../../workspace/state/stored.js";
import type { Status } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { closedAs, isStamped } from "../format/item.js";
import type { Queue } from "../format/parse.js";
import { fullResult } from "./results.js";

const CLOSES: Partial<Record<Status, IssueUpdate["closes"]>> = { done: "completed", cancelled: "not_planned" };

/**
 * Puts an update in the outbox for each item whose issue is behind. It compares states instead of following
 * events, so it also sees what the owner did in the file.
 */
export function postIssueUpdates(workspace: Workspace, queue: Queue): void {
  const linked = queue.items.filter(isStamped).filter(({ source }) => ISSUE_URL.test(parseSource(source)?.key ?? ""));
  const trackers =
    linked.length > 0
      ? discoverPredicates(workspace).filter(({ header }) => header.tracker && isThisHost(workspace.env, header.host))
      : [];
  for (const item of linked) {
    const { name, key: url = "" } = parseSource(item.source) ?? {};
    const status = closedAs(item) ?? item.status?.name ?? "ready";
    const label = `status:${status === "ready" || status === "waiting" ? "queued" : status}`;
    const known = stored.issues.at(item.id).read(workspace) ?? { label: "status:queued", updates: 0 };
    if (known.label === label || !trackers.some((tracker) => tracker.name === name)) continue;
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
