import type { StampedItem } from "../../queue/format/item.js";
import { readPendingMerge } from "../../queue/progress/pending-merges.js";
import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { unlessFailed } from "../../workspace/git/git.js";
import { pushLargeFiles } from "../../workspace/git/large-files.js";
import { networkGit } from "../../workspace/git/remote.js";
import { runProgram } from "../../workspace/run-program.js";
import type { PendingMerge } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Checkout } from "../branches/checkout.js";
import { withoutKeptFiles } from "../branches/leftovers.js";
import { withoutUnpushed } from "./base.js";
import { ghPr } from "./gh.js";
import { advanceMerge, takeBackMerge } from "./merge.js";

const REMOTE_URL =
  /^(?:(https?|ssh|git):\/\/)?(?:[^/]*@)?(\w[\w.-]*)(?::\d+\/|:\/?|(?<=\/\/.*)\/)([\w.-]+\/[\w.-]+?)(?:\.git)?\/?$/;

/** HOST/OWNER/NAME of the repository that the branch is pushed to. Left to itself, gh picks a fork's upstream. */
async function repositoryOfOrigin(workspace: Workspace, { git }: Checkout, id: string): Promise<string | undefined> {
  const urls = [
    await git("remote", "get-url", "--push", "origin"),
    await unlessFailed(git("config", "remote.origin.url")),
  ];
  const [, scheme = "ssh", name, repository] = urls.map((url) => REMOTE_URL.exec(url ?? "")).find(Boolean) ?? [];
  if (!name) return undefined;
  if (scheme !== "ssh" || name === "github.com") return `${name}/${repository}`;
  // The name may be an alias from ssh's settings. With -G, ssh only prints those.
  const command: [string, ...string[]] = ["ssh", "-G", name];
  const { stdout } = await runProgram(workspace, { command, purpose: `work/${id}`, timeoutMs: 10 * SECOND });
  const host = /^hostname (\S+)/m.exec(stdout)?.[1] ?? name;
  return `${host === "ssh.github.com" ? "github.com" : host}/${repository}`;
}

/** Gives the first line of the item's result, and the merge that is still to be made, if any. */
export async function openPullRequest(
  workspace: Workspace,
  checkout: Checkout,
  item: StampedItem,
  { commit, summary }: { commit: string; summary: string },
  mayMerge: boolean,
): Promise<{ line: string; pending?: PendingMerge | undefined }> {
  const branch = branchOf(item.id);
  const proposal = await withoutUnpushed(workspace, checkout, item, commit);
  const earlier = readPendingMerge(workspace, item.id);
  if (earlier) await takeBackMerge(workspace, earlier);
  await pushLargeFiles(workspace, checkout.root, "origin", proposal.commit);
  await networkGit(workspace, checkout.root)("push", "origin", `${proposal.commit}:refs/heads/${branch}`);
  const repository = await repositoryOfOrigin(workspace, checkout, item.id);
  const args = [
    "create",
    ...(repository ? [`--repo=${repository}`] : []),
    `--head=${branch}`,
    `--title=${workspace.mask(oneLine(item.title))}`,
    "--body-file=-",
    `--base=${proposal.base}`,
  ];
  const printed = await ghPr(workspace, item.id, args, { cwd: checkout.root, input: withoutKeptFiles(summary) });
  const url = /https?:\/\/\S+\/pull\/\d+/.exec(printed)?.[0];
  // The check never saw the change without those commits, so it is not merged unasked.
  if (proposal.commit !== commit) return { line: `Pull request ${url ?? branch}, without your unpushed commits.` };
  if (!mayMerge || !url) return { line: `Pull request ${url ?? branch}.` };
  const start = await checkout.git("merge-base", "HEAD", commit);
  if ((await checkout.git("rev-list", "--count", start, `^refs/remotes/origin/${proposal.base}`)) !== "0")
    return { line: `Pull request ${url}, not merged: it also holds commits of yours that ${proposal.base} lacks.` };
  return advanceMerge(workspace, { item: item.id, url, commit, since: workspace.now(), line: "" });
}
