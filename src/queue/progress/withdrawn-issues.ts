import { GITHUB, readBackOff, writeBackOff } from "../../adapters/channels/destinations.js";
import { GitHubError } from "../../adapters/github/api.js";
import { hasComment, readIssue, reportMark } from "../../adapters/github/read-issue.js";
import { explain } from "../../system/error.js";
import { endTree } from "../../system/processes/process-tree.js";
import { hasElapsed, MINUTE } from "../../system/time/duration.js";
import { operationEvent } from "../../workspace/journal/events.js";
import { logOf } from "../../workspace/journal/log.js";
import { stored } from "../../workspace/state/stored.js";
import { tagOf, type Workspace } from "../../workspace/workspace.js";
import { isOpen, isStamped, type StampedItem } from "../format/item.js";
import type { Queue } from "../format/parse.js";
import { readyInOrder } from "../readiness/next-steps.js";
import { lineageOf } from "../readiness/origin.js";
import { readNextSteps } from "../readiness/read-next-steps.js";
import { changeQueue, readAfterSave } from "../store/change-queue.js";
import type { Snapshot } from "../store/snapshot.js";
import { forgetDispatch } from "./dispatches.js";
import { type Tracked, trackedItems, WITHDRAWN } from "./issues.js";

const ASK_EVERY = 5 * MINUTE;
/** A long queue is gone through in turns, which keeps it far below GitHub's rate limit. */
const MOST_A_TURN = 20;

export function openIssues(workspace: Workspace, queue: Queue): Tracked[] {
  return trackedItems(workspace, queue).filter(({ item }) => isOpen(item));
}

/** Those whose turn it is to be looked up, longest ago first. */
export function issuesDue(workspace: Workspace, open: Tracked[]): Tracked[] {
  if (open.length === 0 || readBackOff(workspace, GITHUB).until > workspace.now()) return [];
  const asked = stored.issuesAsked.read(workspace) ?? {};
  const lastOf = ({ item }: Tracked): number => asked[item.id] ?? 0;
  if (!hasElapsed(ASK_EVERY, Math.max(0, ...Object.values(asked)), workspace.now())) return [];
  return [...open].sort((a, b) => lastOf(a) - lastOf(b)).slice(0, MOST_A_TURN);
}

/** Those that money is about to be spent on, by the tick or by a worker. */
function issuesUpNext(workspace: Workspace, snapshot: Snapshot, open: Tracked[]): Tracked[] {
  const ready = readyInOrder(readNextSteps(workspace, snapshot));
  const next = [ready, ready.filter(({ task }) => task?.step !== "decide")]
    .flatMap((steps) => steps.slice(0, snapshot.settings.concurrency))
    .flatMap(({ item }) => lineageOf(item, (id) => snapshot.queue.byId.get(id)));
  return open.filter(({ item }) => next.includes(item));
}

/** What has happened to the issue, if it no longer asks for the work. */
async function withdrawalOf(workspace: Workspace, { item, url }: Tracked): Promise<string | undefined> {
  const issue = await readIssue(workspace, url);
  if (issue.state === "deleted") return "was deleted, or moved out of reach";
  if (issue.state === "transferred") return `was transferred to ${issue.to}`;
  if (issue.state === "closed") {
    // The item closed it itself, and the owner has retried the item since.
    const marks = ["status:done", "status:cancelled"].map((label) => reportMark(item.id, label));
    return (await hasComment(workspace, issue, marks)) ? undefined : "was closed";
  }
  // The owner's script may go by other labels, so only those count that the issue was found with.
  const had = (item.prompt.split("\t")[3] ?? "").toLowerCase().split(",");
  const has = issue.labels.map((label) => label.toLowerCase());
  if (had.includes("type:queue") && !has.includes("type:queue")) return "lost its label type:queue";
  const hasStatus = has.some((label) => /^status:(queued|running|review|blocked|failed|done|cancelled)$/.test(label));
  return had.includes("status:queued") && !hasStatus ? "lost its status label" : undefined;
}

async function findWithdrawn(workspace: Workspace, issues: Set<Tracked>): Promise<Map<string, string>> {
  const reasons = new Map<string, string>();
  for (const tracked of issues) {
    const { tries, until } = readBackOff(workspace, GITHUB);
    if (until > workspace.now() || workspace.signal?.aborted) break;
    try {
      const fate = await withdrawalOf(workspace, tracked);
      if (fate) reasons.set(tracked.item.id, `${WITHDRAWN} ${tracked.url} ${fate}.`);
    } catch (error) {
      logOf(workspace).warn({ item: tracked.item.id }, `Its issue could not be looked up. ${explain(error)}`);
      if (error instanceof GitHubError && error.fault === "passing")
        writeBackOff(workspace, GITHUB, { tries, until: workspace.now() + (error.retryAfterMs ?? MINUTE) });
    }
  }
  return reasons;
}

/** Cancels these items and their steps, and ends what is running. */
async function cancelAll(workspace: Workspace, reasons: Map<string, string>): Promise<void> {
  const { ended } = await changeQueue(workspace, ({ queue }) => {
    const reasonOf = (item: StampedItem): string | undefined =>
      reasons.get(lineageOf(item, (id) => queue.byId.get(id)).at(-1)?.id ?? "");
    const ended = queue.items
      .filter(isStamped)
      .filter(isOpen)
      .flatMap((item) => {
        const result = reasonOf(item);
        return result ? { item, result } : [];
      });
    const fields = { status: { name: "cancelled" }, step: null } as const;
    return {
      ended,
      edits: ended.map(({ item, result }) => ({ op: "set" as const, item, fields: { ...fields, result } })),
      events: ended.map(({ item, result }) => operationEvent(item, "cancel", result)),
    };
  });
  for (const { item } of ended) {
    forgetDispatch(workspace, item.id);
    await endTree(tagOf(workspace, `work/${item.id}`));
  }
}

/**
 * Cancels the items whose issues were taken back. Each issue is asked for by its own address: it leaves the
 * predicate's listing as soon as its label changes, and a listing that fails says nothing about it.
 */
export async function cancelWithdrawn(workspace: Workspace): Promise<void> {
  const snapshot = await readAfterSave(workspace);
  const open = openIssues(workspace, snapshot.queue);
  if (open.length === 0) return;
  const due = issuesDue(workspace, open);
  if (due.length > 0) {
    const asked = stored.issuesAsked.read(workspace) ?? {};
    const now = workspace.now();
    const timeOf = (each: Tracked): number => (due.includes(each) ? now : Math.min(now, asked[each.item.id] ?? 0));
    stored.issuesAsked.write(workspace, Object.fromEntries(open.map((each) => [each.item.id, timeOf(each)])));
  }
  const reasons = await findWithdrawn(workspace, new Set([...issuesUpNext(workspace, snapshot, open), ...due]));
  if (reasons.size === 0) return;
  await cancelAll(workspace, reasons);
  // Other items have moved up in their place.
  await cancelWithdrawn(workspace);
}
