import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { simpleGit } from "simple-git";
import { type HeartbeatError, refuse } from "../../system/error.js";
import { randomToken } from "../../system/hash.js";
import { endTree, TAG_VARIABLE } from "../../system/processes/process-tree.js";
import { oneLine } from "../../system/text/text.js";
import { parseDuration } from "../../system/time/duration.js";
import { type Environment, tagOf, type Workspace } from "../workspace.js";

export type Git = (...args: string[]) => Promise<string>;

export interface GitOptions {
  dir?: string;
  /** Whom commits are by. With `configured`, git's own settings decide. */
  author?: "heartbeat" | "owner" | "configured";
  /** Off in an agent's tree, where the agent could have written the hooks. */
  hooks?: boolean;
  /** The lock under which it runs, so that the lock's next holder can end what a crash left. */
  purpose?: string;
  env?: Environment;
}

function identity(name: string): Environment {
  const email = `${name}@localhost`;
  return { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_COMMITTER_NAME: name, GIT_COMMITTER_EMAIL: email };
}

/** A git that never prompts, and for which every exit but 0 is an error. */
export function gitOf(workspace: Workspace, options: GitOptions = {}): Git {
  const { dir = workspace.dir, author = "heartbeat", hooks = true, purpose = "git" } = options;
  const env = {
    ...workspace.env,
    ...(author === "configured" ? {} : identity(author)),
    GIT_TERMINAL_PROMPT: "0",
    GIT_OPTIONAL_LOCKS: "0",
    GIT_LITERAL_PATHSPECS: "1",
    LANGUAGE: "en",
    ...options.env,
  };
  // A hook that keeps printing never looks idle, so there is also a limit on the whole.
  const patience = parseDuration(workspace.env.HEARTBEAT_GIT_TIMEOUT || "1m");
  const limit = hooks ? patience : 10 * patience;
  return async (...args) => {
    const tag = tagOf(workspace, `${purpose}/${randomToken()}`);
    let ending: Promise<unknown> | undefined;
    const timer = setTimeout(() => {
      ending = endTree(tag);
    }, limit);
    try {
      const git = simpleGit({
        baseDir: dir,
        config: [
          "commit.gpgSign=false",
          "core.quotePath=false",
          "core.abbrev=40",
          ...(hooks ? [] : ["core.hooksPath=/dev/null", "core.fsmonitor=false"]),
        ],
        allowConfig: [
          "commit.gpgSign",
          "core.quotePath",
          "core.abbrev",
          "core.hooksPath",
          "core.fsmonitor",
          "merge.heartbeat.*",
        ],
        allowEnvironment: [...Object.keys(env), TAG_VARIABLE],
        unsafe: { allowUnsafeConfigEnvCount: true },
        timeout: { block: patience },
        // simple-git takes a failure that printed nothing on stderr for a success.
        errors: (error, { exitCode, stdOut, stdErr }) =>
          error ??
          (exitCode === 0 ? undefined : Buffer.concat([...stdErr, ...stdOut, Buffer.from(` (exit ${exitCode})`)])),
      });
      return (await git.env({ ...env, [TAG_VARIABLE]: tag }).raw(args)).replace(/\n$/, "");
    } catch (error) {
      const said = workspace.mask((error as Error).message);
      if (ending || said.includes("block timeout reached")) {
        await (ending ?? endTree(tag));
        const remedy = "If a hook or the remote needs longer, set HEARTBEAT_GIT_TIMEOUT in .env, such as 5m.";
        refuse("git", `git ${args[0]} timed out, and was ended with all that it had started.`, remedy);
      }
      if (said.includes("spawn git ENOENT")) refuse("git", "git is not on PATH.", "Install it.");
      refuse("git", `git ${args[0]} failed: ${oneLine(said.replace(/^hint:.*/gm, ""), 400)}`);
    } finally {
      clearTimeout(timer);
    }
  };
}

/** The answer to a question that git answers with its exit code: undefined for no. */
export async function unlessFailed(asked: Promise<string>): Promise<string | undefined> {
  return asked.catch(() => undefined);
}

export interface Repository {
  root: string;
  gitDir: string;
  commonDir: string;
  /** The folder's path inside the repository: empty, or ending in a slash. */
  prefix: string;
}

const repositories = new Map<string, Repository>();

export async function repositoryOf(workspace: Workspace, dir = workspace.dir): Promise<Repository> {
  const known = repositories.get(dir);
  if (known && existsSync(known.gitDir)) return known;
  const flags = ["--show-toplevel", "--absolute-git-dir", "--git-common-dir", "--show-prefix"];
  const answer = await gitOf(workspace, { dir })("rev-parse", ...flags).catch((error: HeartbeatError) => {
    if (!/not a git repository|does not exist/.test(error.message)) throw error;
    const remedy = dir === workspace.dir ? 'Run "heartbeat init" there; it overwrites nothing.' : 'Correct "repo".';
    refuse("git", `${dir} is not in a git repository.`, remedy);
  });
  const [root = "", gitDir = "", commonDir = "", prefix = ""] = answer.split("\n");
  const repository = { root, gitDir, commonDir: resolve(dir, commonDir), prefix };
  repositories.set(dir, repository);
  return repository;
}

const UNFINISHED = {
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
};

/** In the middle of these the checkout may hold an old queue, and a commit would land in the owner's way. */
export async function refuseUnfinished(workspace: Workspace, dir = workspace.dir): Promise<void> {
  const { gitDir, root } = await repositoryOf(workspace, dir);
  const [, action] = Object.entries(UNFINISHED).find(([file]) => existsSync(join(gitDir, file))) ?? [];
  if (action) {
    const remedy = `Finish it, or run "git ${action} --abort"; the next pulse carries on.`;
    refuse("git", `A git ${action} is in progress in ${root}, so the queue waits.`, remedy);
  }
  if (!readFileSync(join(gitDir, "HEAD"), "utf8").startsWith("ref:")) {
    refuse("git", `${root} is not on a branch, so the queue waits.`, 'Go back with "git switch -".');
  }
}
