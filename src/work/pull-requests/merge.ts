import { askGitHub } from "../../adapters/github/api.js";
import { explain } from "../../system/error.js";
import type { PendingMerge } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { decideMerge, isOverdue, type PullRequest } from "./decide-merge.js";
import { ghPr } from "./gh.js";

// `gh pr view --json` has no field for the merge queue.
const QUERY = `query MergeState($owner: String!, $name: String!, $number: Int!) {
  repository(owner: $owner, name: $name) {
    autoMergeAllowed squashMergeAllowed mergeCommitAllowed
    pullRequest(number: $number) {
      state headRefOid mergeStateStatus isInMergeQueue isMergeQueueEnabled
      autoMergeRequest { enabledAt }
      commits(last: 1) { nodes { commit { statusCheckRollup { state } } } }
    }
  }
}`;

const PASSING = /rate limit|HTTP 5\d\d|timed out|timeout|connect|EOF|was stopped|try (the merge )?again/i;

async function readPullRequest(workspace: Workspace, url: string): Promise<PullRequest> {
  const [, , host = "", owner, name, , number] = url.split("/");
  const body = { query: QUERY, variables: { owner, name, number: Number(number) } };
  const { repository } = JSON.parse(await askGitHub(workspace, host, ["graphql"], body)).data;
  const { commits, autoMergeRequest, ...pull } = repository.pullRequest;
  return {
    ...pull,
    hasAutoMerge: Boolean(autoMergeRequest),
    autoMergeAllowed: repository.autoMergeAllowed,
    checks: commits.nodes[0]?.commit.statusCheckRollup?.state,
    method: repository.squashMergeAllowed ? "squash" : repository.mergeCommitAllowed ? "merge" : "rebase",
  };
}

/** Turns GitHub's auto-merge off again. Left on, it would merge whatever is pushed to the branch next. */
export async function takeBackMerge(workspace: Workspace, { item, url, handedOver }: PendingMerge): Promise<void> {
  if (!handedOver) return;
  const { state, hasAutoMerge } = await readPullRequest(workspace, url);
  if (state === "OPEN" && hasAutoMerge) await ghPr(workspace, item, ["merge", url, "--disable-auto"]);
}

/** Takes a pull request as far towards its merge as it can go now. The line says what GitHub then reports. */
export async function advanceMerge(
  workspace: Workspace,
  before: PendingMerge,
): Promise<{ line: string; pending?: PendingMerge }> {
  const pending = { ...before };
  const { item, url, commit } = pending;
  const ended = (words: string): { line: string } => ({ line: `Pull request ${url}, ${words.replace(/\.$/, "")}.` });
  const waiting = (why: string): { line: string; pending: PendingMerge } => {
    const { line } = ended(`waiting ${why}`);
    return { line, pending: { ...pending, line } };
  };
  try {
    let pull = await readPullRequest(workspace, url);
    let next = decideMerge(pull, pending, workspace.now());
    if (next.step === "merge" || next.step === "hand-over") {
      const flags = [
        ...(pull.isMergeQueueEnabled ? [] : [`--${pull.method}`]),
        ...(next.step === "hand-over" ? ["--auto"] : []),
      ];
      const refusal = await ghPr(workspace, item, ["merge", url, ...flags, `--match-head-commit=${commit}`]).then(
        () => undefined,
        explain,
      );
      // gh also succeeds when it has only queued the pull request, and can fail after it has merged it.
      pull = await readPullRequest(workspace, url);
      next = decideMerge(pull, pending, workspace.now());
      if (refusal && (next.step === "merge" || next.step === "hand-over"))
        next = PASSING.test(refusal) ? { step: "wait", why: "for GitHub to answer" } : { step: "stop", why: refusal };
    }
    if (next.step === "merged") return ended("merged");
    if (pull.hasAutoMerge || pull.isInMergeQueue) pending.handedOver = true;
    if (next.step !== "stop") return waiting("why" in next ? next.why : "for GitHub to merge it");
    await takeBackMerge(workspace, pending);
    return ended(`not merged: ${next.why}`);
  } catch (error) {
    if (isOverdue(pending, workspace.now())) return ended(`no longer followed: ${explain(error)}`);
    return waiting(`for GitHub to answer: ${explain(error)}`);
  }
}
