import type { Outcome } from "../agenda/job.js";
import type { StampedItem } from "../queue/item.js";
import { explain } from "../system/error.js";
import { findProgram } from "../system/find-program.js";
import { oneLine } from "../system/text.js";
import { MINUTE } from "../time/duration.js";
import { attempt, gitOf } from "../workspace/git.js";
import { DEFAULT_AGENT, type Profile, readProfile } from "../workspace/profiles.js";
import { runProgram, succeeded } from "../workspace/run-program.js";
import type { Workspace } from "../workspace/workspace.js";
import { land } from "./land.js";
import { branchOf, type Home, homeOf } from "./worktree.js";

/** A workspace often lives in the repository that it watches, and a repair of that code is no workspace result. */
export function mergesBack(home: Home, { repo }: StampedItem, profile: Profile): boolean {
  return home.isWorkspace && repo === null && !profile.pullRequest;
}

async function mayAutoMerge(home: Home, { autoMerge }: Profile, item: StampedItem, commit: string): Promise<boolean> {
  if (!autoMerge?.on || (item.step?.confidence ?? 0) < autoMerge.confidence) return false;
  const files = (await home.git("diff", "--numstat", "--no-renames", `HEAD...${commit}`)).split("\n");
  // A binary file has no count of lines, which makes the sum NaN and the answer no.
  const lines = files.flatMap((file) => file.split("\t", 2)).reduce((sum, number) => sum + Number(number), 0);
  return files.length <= autoMerge.files && lines <= autoMerge.lines;
}

async function gh(workspace: Workspace, home: Home, id: string, args: string[], input = ""): Promise<string> {
  const run = await runProgram(workspace, {
    command: ["gh", ...args],
    cwd: home.root,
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
  home: Home,
  item: StampedItem,
  { commit, summary }: { commit: string; summary: string },
  merge: boolean,
): Promise<string> {
  const branch = branchOf(item.id);
  await gitOf(workspace, { dir: home.root, hooks: false })("push", "origin", `${commit}:refs/heads/${branch}`);
  const base = await attempt(home.git("symbolic-ref", "--short", "HEAD"));
  const flags = [
    `--head=${branch}`,
    `--title=${workspace.mask(oneLine(item.title))}`,
    "--body-file=-",
    ...(base ? [`--base=${base}`] : []),
  ];
  const url = /https?:\/\/\S+/.exec(await gh(workspace, home, item.id, ["pr", "create", ...flags], summary))?.[0];
  if (!merge || !url) return `Pull request ${url ?? branch}.`;
  return gh(workspace, home, item.id, ["pr", "merge", url, "--squash", `--match-head-commit=${commit}`]).then(
    () => `Pull request ${url}, merged.`,
    (error) => `Pull request ${url}, not merged: ${explain(error)}.`,
  );
}

/** Takes finished work that is not merged back to where its owner will find it: a pull request, or its branch. */
export async function handOver(workspace: Workspace, item: StampedItem, outcome: Outcome): Promise<Outcome> {
  if (outcome.state !== "done" || !outcome.commit) return outcome;
  const { commit, summary } = outcome;
  const home = await homeOf(workspace, item.repo);
  const profile = readProfile(workspace, item.agent ?? DEFAULT_AGENT);
  if (mergesBack(home, item, profile)) return outcome;
  // Only the whole of a split item is offered; its steps stay branches for it to gather.
  const whole = !item.source?.startsWith("split/");
  const merge = whole && (await mayAutoMerge(home, profile, item, commit));
  const hasForge =
    findProgram("gh", workspace.env.PATH, home.root) && (await attempt(home.git("remote", "get-url", "origin")));
  let place = `Branch ${branchOf(item.id)} in ${item.repo ?? "the workspace"}.`;
  try {
    if (whole && profile.pullRequest && hasForge)
      place = await openPullRequest(workspace, home, item, { commit, summary }, merge);
    // In the workspace's repository a merge is made with the settlement, under its lock.
    else if (merge && home.isWorkspace) return { ...outcome, announce: true };
    else if (merge) {
      const landing = await land(workspace, home, item, commit);
      place = landing.state === "merged" ? `Merged into ${item.repo}.` : `${place} It could not be merged cleanly.`;
    }
  } catch (error) {
    place = `${place} It went no further: ${explain(error)}`;
  }
  return { ...outcome, commit: undefined, summary: `${place}\n${summary}`, announce: whole };
}
