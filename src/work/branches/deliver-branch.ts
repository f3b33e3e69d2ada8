import type { StampedItem } from "../../queue/format/item.js";
import { explain } from "../../system/error.js";
import { findProgram } from "../../system/processes/find-program.js";
import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { unlessFailed } from "../../workspace/git/git.js";
import { pushLargeFiles } from "../../workspace/git/large-files.js";
import { networkGit } from "../../workspace/git/remote.js";
import { runProgram, succeeded } from "../../workspace/run-program.js";
import { DEFAULT_AGENT, type Profile, readProfile } from "../../workspace/settings/profiles.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Checkout, checkoutOf } from "./checkout.js";
import { withoutKeptFiles } from "./leftovers.js";
import { mergeBranch } from "./merge-branch.js";
import { withoutUnpushed } from "./pull-request-base.js";

/** A workspace often lives in the repository that it watches, and a repair of that code is no workspace result. */
export function mergesBack(checkout: Checkout, { repo }: StampedItem, profile: Profile): boolean {
  return checkout.isWorkspace && repo === null && !profile.pullRequest;
}

async function mayAutoMerge(
  checkout: Checkout,
  { autoMerge }: Profile,
  item: StampedItem,
  commit: string,
): Promise<boolean> {
  if (!autoMerge?.on || (item.step?.confidence ?? 0) < autoMerge.confidence) return false;
  const files = (await checkout.git("diff", "--numstat", "--no-renames", `HEAD...${commit}`)).split("\n");
  // A binary file has no count of lines, which makes the sum NaN and the answer no.
  const lines = files.flatMap((file) => file.split("\t", 2)).reduce((sum, number) => sum + Number(number), 0);
  return files.length <= autoMerge.files && lines <= autoMerge.lines;
}

async function gh(workspace: Workspace, checkout: Checkout, id: string, args: string[], input = ""): Promise<string> {
  const run = await runProgram(workspace, {
    command: ["gh", ...args],
    cwd: checkout.root,
    input,
    purpose: `work/${id}`,
    timeoutMs: MINUTE,
  });
  // After a crash the pull request may be there already, and gh then names it in its complaint.
  if (succeeded(run.ending) || /already exists/.test(run.stderr)) return run.output;
  throw new Error(`gh ${args[1]} failed: ${oneLine(run.stderr)}`);
}

async function openPullRequest(
  workspace: Workspace,
  checkout: Checkout,
  item: StampedItem,
  { commit, summary }: { commit: string; summary: string },
  merge: boolean,
): Promise<string> {
  const branch = branchOf(item.id);
  const proposal = await withoutUnpushed(workspace, checkout, item, commit);
  await pushLargeFiles(workspace, checkout.root, "origin", proposal.commit);
  await networkGit(workspace, checkout.root)("push", "origin", `${proposal.commit}:refs/heads/${branch}`);
  const flags = [
    `--head=${branch}`,
    `--title=${workspace.mask(oneLine(item.title))}`,
    "--body-file=-",
    `--base=${proposal.base}`,
  ];
  const url = /https?:\/\/\S+/.exec(
    await gh(workspace, checkout, item.id, ["pr", "create", ...flags], withoutKeptFiles(summary)),
  )?.[0];
  // The check never saw the change without those commits, so it is not merged unasked.
  if (proposal.commit !== commit) return `Pull request ${url ?? branch}, without your unpushed commits.`;
  if (!merge || !url) return `Pull request ${url ?? branch}.`;
  return gh(workspace, checkout, item.id, ["pr", "merge", url, "--squash", `--match-head-commit=${commit}`]).then(
    () => `Pull request ${url}, merged.`,
    (error) => `Pull request ${url}, not merged: ${explain(error)}.`,
  );
}

/** Takes finished work that is not merged back to where its owner will find it: a pull request, or its branch. */
export async function deliverBranch(workspace: Workspace, item: StampedItem, outcome: Outcome): Promise<Outcome> {
  if (outcome.state !== "done" || !outcome.commit) return outcome;
  const { commit, summary } = outcome;
  const checkout = await checkoutOf(workspace, item.repo);
  const profile = readProfile(workspace, item.agent ?? DEFAULT_AGENT);
  if (mergesBack(checkout, item, profile)) return outcome;
  // Only the whole of a split item is offered; its steps stay branches for it to gather.
  const whole = !item.source?.startsWith("split/");
  const merge = whole && (await mayAutoMerge(checkout, profile, item, commit));
  const hasForge =
    findProgram("gh", workspace.env.PATH, checkout.root) &&
    (await unlessFailed(checkout.git("remote", "get-url", "origin")));
  let place = `Branch ${branchOf(item.id)} in ${item.repo ?? "the workspace"}.`;
  try {
    if (whole && profile.pullRequest && hasForge)
      place = await openPullRequest(workspace, checkout, item, { commit, summary }, merge);
    // In the workspace's repository a merge is made when the outcome is recorded, under its lock.
    else if (merge && checkout.isWorkspace) return { ...outcome, announce: true };
    else if (merge) {
      const landing = await mergeBranch(workspace, checkout, item, commit);
      place = landing.state === "merged" ? `Merged into ${item.repo}.` : `${place} It could not be merged cleanly.`;
    }
  } catch (error) {
    place = `${place} It went no further: ${explain(error)}`;
  }
  return { ...outcome, commit: undefined, summary: `${place}\n${summary}`, announce: whole };
}
