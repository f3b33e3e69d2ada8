import { itemFinder } from "../../queue/store/archive.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { noSuchItem } from "../../queue/views/items.js";
import { explain, refuse } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { checkoutOf, isMerged } from "../../work/branches/checkout.js";
import { openTree, removeTree } from "../../work/branches/worktree.js";
import { gitOf, refuseUnfinished } from "../../workspace/git/git.js";
import { baseOf, mergesOf } from "../../workspace/git/merges.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { readMentions, record } from "../../workspace/journal/journal.js";
import type { Workspace } from "../../workspace/workspace.js";

const BY_HAND = 'Nothing was changed. Use "git revert" by hand.';

/** Reverts what an item merged, in one new commit, and gives a sentence that says so. */
export async function undoItem(
  workspace: Workspace,
  id: string,
  { via }: { via?: string | undefined } = {},
): Promise<string> {
  const item = itemFinder(workspace, readSnapshot(workspace).queue)(id);
  if (!item) throw noSuchItem(id);
  const checkout = await checkoutOf(workspace, item.repo);
  const git = gitOf(workspace, { dir: checkout.root, hooks: false, purpose: "queue" });
  return withRepository(workspace, async () => {
    await refuseUnfinished(workspace, checkout.dir);
    const merges = mergesOf(readMentions(workspace, id), id);
    if (merges.length === 0)
      refuse(
        "usage",
        `This host has no record that ${id} merged anything.`,
        "If it was split, undo each of its parts.",
      );
    const undone = await git("log", "--format=%B", "--grep=^Heartbeat-Undo: ");
    const open = merges.filter(({ commit }) => !undone.includes(`Heartbeat-Undo: ${commit}`)).reverse();
    if (open.length === 0) refuse("usage", `${id} has been undone already.`, `See "heartbeat why ${id}".`);
    const tree = await openTree(workspace, checkout, `${id}.undo`, "HEAD");
    try {
      for (const merge of open) {
        const { commit } = merge;
        if (!(await isMerged(checkout, commit))) refuse("git", `The work of ${id} is not on this branch.`, BY_HAND);
        const base =
          (await baseOf(git, id, merge)) ??
          refuse("git", `git no longer knows where the work of ${id} began.`, BY_HAND);
        const whole = await git("commit-tree", `${commit}^{tree}`, "-p", base, "-m", id);
        await tree.git("revert", "--no-commit", whole).catch(async (error) => {
          const files = await tree.git("diff", "--name-only", "--diff-filter=U");
          if (!files) throw error;
          refuse("git", `Undoing ${id} conflicts with later changes to ${files.replaceAll("\n", ", ")}.`, BY_HAND);
        });
      }
      const subject = workspace.mask(`Undo ${id}: ${oneLine(item.title, 60)}`);
      const trailers = [`Heartbeat-Item: ${id}`, ...open.map(({ commit }) => `Heartbeat-Undo: ${commit}`)];
      await tree.git("commit", "--allow-empty", "--message", `${subject}\n\n${trailers.join("\n")}`);
      const commit = await tree.git("rev-parse", "HEAD");
      await git("merge", "--ff-only", "--no-autostash", "--no-overwrite-ignore", commit).catch((error) => {
        const files = /would be overwritten by merge: (.*?) Please/.exec(explain(error))?.[1];
        if (files === undefined) throw error;
        refuse(
          "git",
          `Undoing ${id} would overwrite your uncommitted ${files}.`,
          "Commit or move that, then try again.",
        );
      });
      const text = `Reverted in commit ${commit.slice(0, 7)}.`;
      record(workspace, { type: "move", move: "undo", item: id, title: item.title, text, via });
      return `Undid ${id}. ${text}`;
    } finally {
      await removeTree(workspace, `${id}.undo`);
    }
  });
}
