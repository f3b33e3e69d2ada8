import { hostName } from "../../system/host-name.js";
import { parseObject } from "../../system/text/json-lines.js";
import { networkGit } from "../../workspace/git/remote.js";
import { withScratchCommit } from "../../workspace/git/scratch-commit.js";
import type { Pause, SharedPause } from "../../workspace/state/pause.js";
import type { Workspace } from "../../workspace/workspace.js";

// A pause of all hosts is a branch on the remote, apart from the queue's. So it needs no merge, and works from a clone
// that is behind, has conflicts or has a broken HEARTBEAT.md.

const BRANCH = "refs/heads/heartbeat-pause";

export async function peekPause(workspace: Workspace, remote: string): Promise<string | undefined> {
  return (await networkGit(workspace)("ls-remote", remote, BRANCH)).split("\t", 1)[0] || undefined;
}

/** A branch that the owner made by hand, as in a forge's web page, is a pause with no end. */
export async function fetchPause(workspace: Workspace, remote: string): Promise<SharedPause> {
  const git = networkGit(workspace);
  const tracking = `refs/remotes/${remote}/heartbeat-pause`;
  await git("fetch", "--verbose", "--no-tags", "--no-auto-gc", remote, `+${BRANCH}:${tracking}`);
  const [tip = "", ...lines] = (await git("log", "-1", "--no-show-signature", "--format=%H%n%b", tracking, "--")).split(
    "\n",
  );
  const { since, until, killed } = parseObject(lines.join("\n")) ?? {};
  return {
    tip,
    since: typeof since === "number" ? since : workspace.now(),
    until: typeof until === "number" ? until : undefined,
    killed: killed === true || undefined,
  };
}

export async function pushPause(workspace: Workspace, remote: string, pause: Pause): Promise<SharedPause> {
  const parents = (await peekPause(workspace, remote)) ? [(await fetchPause(workspace, remote)).tip] : [];
  const subject = `${pause.killed ? "Kill" : "Pause"} all hosts, from ${hostName(workspace.env)}`;
  const tip = await withScratchCommit(workspace, (draft) =>
    draft.commit(parents, `${subject}\n\n${JSON.stringify(pause)}`),
  );
  await networkGit(workspace)("push", remote, `${tip}:${BRANCH}`);
  return { ...pause, tip };
}

/** Says whether there was one. */
export async function deletePause(workspace: Workspace, remote: string): Promise<boolean> {
  if (!(await peekPause(workspace, remote))) return false;
  await networkGit(workspace)("push", remote, `:${BRANCH}`);
  return true;
}
