import { explain } from "../../system/error.js";
import type { Workspace } from "../workspace.js";
import { type Git, gitOf } from "./git.js";
import { pushLargeFiles } from "./large-files.js";

/** The branch of the same name on the remote. Nothing here ever forces. */
export interface Remote {
  /** Its tip, asked without fetching. Undefined before the first push. */
  peek(): Promise<string | undefined>;
  fetch(): Promise<string | undefined>;
  /** Says whether it was accepted. It is not when the remote has moved on. */
  push(commit: string): Promise<boolean>;
}

export function networkGit(workspace: Workspace, dir = workspace.dir): Git {
  // With no terminal and no askpass, ssh fails instead of asking.
  return gitOf(workspace, { dir, hooks: false, env: { SSH_ASKPASS_REQUIRE: "never" } });
}

export async function remoteOf(workspace: Workspace, name: string): Promise<Remote> {
  const git = networkGit(workspace);
  const branch = await git("symbolic-ref", "HEAD");
  const tracking = branch.replace("refs/heads/", `refs/remotes/${name}/`);
  return {
    peek: async () => (await git("ls-remote", name, branch)).split("\t", 1)[0] || undefined,
    async fetch() {
      try {
        await git("fetch", "--verbose", "--no-tags", "--no-auto-gc", name, `+${branch}:${tracking}`);
      } catch (error) {
        if (/couldn't find remote ref/.test(explain(error))) return undefined;
        throw error;
      }
      return git("rev-parse", tracking);
    },
    async push(commit) {
      await pushLargeFiles(workspace, workspace.dir, name, commit);
      try {
        await git("push", "--porcelain", name, `${commit}:${branch}`);
        return true;
      } catch (error) {
        if (
          /fetch first|non-fast-forward|cannot lock ref|failed to update ref|incorrect old value/.test(explain(error))
        )
          return false;
        throw error;
      }
    },
  };
}
