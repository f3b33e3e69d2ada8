import type { StampedItem } from "../../queue/format/item.js";
import { explain } from "../../system/error.js";
import { findProgram } from "../../system/processes/find-program.js";
import { unlessFailed } from "../../workspace/git/git.js";
import { DEFAULT_AGENT, type Profile, readProfile } from "../../workspace/settings/profiles.js";
import type { Outcome, PendingMerge } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { openPullRequest } from "../pull-requests/open.js";
import { type Checkout, checkoutOf } from "./checkout.js";
import { mergeBranch } from "./merge-branch.js";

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
  let pending: PendingMerge | undefined;
  try {
    if (whole && profile.pullRequest && hasForge)
      ({ line: place, pending } = await openPullRequest(workspace, checkout, item, { commit, summary }, merge));
    // In the workspace's repository a merge is made when the outcome is recorded, under its lock.
    else if (merge && checkout.isWorkspace) return { ...outcome, announce: true };
    else if (merge) {
      const landing = await mergeBranch(workspace, checkout, item, commit);
      place = landing.state === "merged" ? `Merged into ${item.repo}.` : `${place} It could not be merged cleanly.`;
    }
  } catch (error) {
    place = `${place} It went no further: ${explain(error)}`;
  }
  return {
    ...outcome,
    commit: undefined,
    summary: `${place}\n${summary}`,
    announce: whole,
    ...(pending && { pending }),
  };
}
