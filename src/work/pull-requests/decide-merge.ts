import { DAY, hasElapsed, MINUTE } from "../../system/time/duration.js";
import type { PendingMerge } from "../../workspace/state/shapes.js";

/** After a push, a pull request may still show the commit before, or no checks, as if it had passed them all. */
const CHECKS_APPEAR_WITHIN = 2 * MINUTE;
const GIVE_UP_AFTER = 7 * DAY;

export interface PullRequest {
  state: "OPEN" | "CLOSED" | "MERGED";
  headRefOid: string;
  mergeStateStatus: string;
  isInMergeQueue: boolean;
  isMergeQueueEnabled: boolean;
  hasAutoMerge: boolean;
  autoMergeAllowed: boolean;
  /** The sum of all checks and statuses, required or not. Undefined if there are none. */
  checks: string | undefined;
  method: "squash" | "merge" | "rebase";
}

export type MergeStep =
  | { step: "merged" | "merge" | "hand-over" }
  /** The words go on from "Pull request URL, not merged: " and "Pull request URL, waiting ". */
  | { step: "stop" | "wait"; why: string };

export function isOverdue({ since }: PendingMerge, now: number): boolean {
  return now - since > GIVE_UP_AFTER;
}

/**
 * GitHub and gh heed only the checks that a branch requires, also with --auto. So a pull request is left to GitHub only
 * once every check that it has is green.
 */
export function decideMerge(pull: PullRequest, pending: PendingMerge, now: number): MergeStep {
  const stop = (why: string): MergeStep => ({ step: "stop", why });
  const wait = (why: string): MergeStep => ({ step: "wait", why });
  const status = pull.mergeStateStatus;
  if (pull.state === "MERGED") return { step: "merged" };
  if (pull.state === "CLOSED") return stop("it was closed");
  if (pull.isInMergeQueue)
    return isOverdue(pending, now) ? stop("it is still in the queue") : wait("in the merge queue");
  if (!hasElapsed(CHECKS_APPEAR_WITHIN, pending.since, now)) return wait("for its checks");
  if (pull.headRefOid !== pending.commit) return stop("its branch has changed since the fix was checked");
  if (pull.checks === "FAILURE" || pull.checks === "ERROR") return stop("a check failed");
  if (status === "DIRTY") return stop("it has conflicts");
  if (status === "BEHIND" && !pull.isMergeQueueEnabled) return stop("its branch must be brought up to date first");
  if (isOverdue(pending, now)) return stop("it was not ready within a week");
  if (pull.hasAutoMerge) return wait("for GitHub to merge it, once the branch's rules are met");
  if (pending.handedOver) return stop("it was taken out of the merge queue, or its auto-merge was turned off");
  if ((pull.checks ?? "SUCCESS") !== "SUCCESS" || status === "UNSTABLE" || status === "UNKNOWN")
    return wait("for its checks");
  if (pull.isMergeQueueEnabled) return { step: "hand-over" };
  if (status === "CLEAN" || status === "HAS_HOOKS") return { step: "merge" };
  return pull.autoMergeAllowed ? { step: "hand-over" } : wait("for what the branch's rules ask, such as a review");
}
