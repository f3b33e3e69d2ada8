import type { StampedItem } from "../../queue/format/item.js";
import { explain } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { gitOf, refuseUnfinished } from "../../workspace/git/git.js";
import { commitNamed, headOf } from "../../workspace/git/refs.js";
import { record } from "../../workspace/journal/journal.js";
import type { Outcome, Step } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Checkout, checkoutOf, distanceOf, dropBranchIfMerged } from "./checkout.js";
import { mergeInto, openTree, removeTree } from "./worktree.js";

export type MergeResult =
  | { state: "merged" }
  | { state: "conflict"; reason: string }
  /** The owner's uncommitted edits are in the way. The same commit can be tried again. */
  | { state: "obstructed"; reason: string };

/**
 * Merges in a tree of its own, and only fast-forwards the owner's checkout. That cannot leave a conflict there,
 * and git refuses it rather than touch an uncommitted edit.
 */
export async function mergeBranch(
  workspace: Workspace,
  checkout: Checkout,
  { id, title }: { id: string; title: string },
  commit: string,
): Promise<MergeResult> {
  const base = await headOf(checkout);
  const { ahead, behind } = await distanceOf(checkout, commit, base);
  if (ahead > 0) {
    await refuseUnfinished(workspace, checkout.dir);
    const subject = workspace.mask(`Merge ${id}: ${oneLine(title, 60)}`);
    // If the owner's branch has not moved since the work began, there is nothing to merge in a tree.
    const tree = behind > 0 ? await openTree(workspace, checkout, `${id}.merge`, base) : undefined;
    try {
      const conflicts = tree ? await mergeInto(tree, commit, `${subject}\n\nHeartbeat-Item: ${id}`) : [];
      if (conflicts.length > 0) {
        const choice = `Merge it by hand and tick the item, or retry to have the work redone.`;
        return { state: "conflict", reason: `${branchOf(id)} conflicts in ${conflicts.join(", ")}. ${choice}` };
      }
      const merged = tree ? await headOf(tree) : await commitNamed(checkout, commit);
      await gitOf(workspace, { dir: checkout.root, hooks: false, purpose: "queue" })(
        "merge",
        "--ff-only",
        "--no-autostash",
        "--no-overwrite-ignore",
        merged,
      );
      record(workspace, { type: "commit", commit: merged, base, items: [id], text: subject });
    } catch (error) {
      const files = /would be overwritten by merge: (.*?) Please/.exec(explain(error))?.[1];
      if (files === undefined) throw error;
      return {
        state: "obstructed",
        reason: `${branchOf(id)} would overwrite your uncommitted ${files}. Commit or move that, then retry.`,
      };
    } finally {
      await removeTree(workspace, `${id}.merge`);
    }
  }
  await dropBranchIfMerged(checkout, id);
  return { state: "merged" };
}

/** Merges finished work back. Where that cannot be done, the outcome becomes a question for the owner. */
export async function mergeIfDone(workspace: Workspace, item: StampedItem, outcome: Outcome): Promise<Outcome> {
  if (outcome.state !== "done" || !outcome.commit) return outcome;
  const merge = await mergeBranch(workspace, await checkoutOf(workspace, item.repo), item, outcome.commit);
  if (merge.state === "merged") return outcome;
  const next: Step =
    merge.state === "conflict" ? { next: "work", commit: undefined } : { next: "check", commit: outcome.commit };
  return {
    ...outcome,
    state: "blocked",
    step: { ...item.step, ...next },
    summary: `${merge.reason}\n${outcome.summary}`,
  };
}
