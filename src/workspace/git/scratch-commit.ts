import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stateFolder } from "../state/state.js";
import type { Workspace } from "../workspace.js";
import { type Git, gitOf, repositoryOf } from "./git.js";

/** A commit in the making, with an index and a folder of its own. The owner's checkout knows nothing of it. */
export interface ScratchCommit {
  git: Git;
  dir: string;
  /** By its path in the repository. Null removes it. */
  put(path: string, content: string | Buffer | null): Promise<void>;
  commit(parents: string[], message: string): Promise<string>;
}

export async function withScratchCommit<T>(
  workspace: Workspace,
  act: (draft: ScratchCommit) => Promise<T>,
): Promise<T> {
  const folder = mkdtempSync(join(stateFolder(workspace, "scratch"), "draft-"));
  const dir = join(folder, "tree");
  mkdirSync(dir);
  const env = {
    GIT_DIR: (await repositoryOf(workspace)).gitDir,
    GIT_WORK_TREE: dir,
    GIT_INDEX_FILE: join(folder, "index"),
  };
  const git = gitOf(workspace, { dir, env, hooks: false, purpose: "queue" });
  const put: ScratchCommit["put"] = async (path, content) => {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    if (content !== null) writeFileSync(join(dir, path), content);
    await git("update-index", "--verbose", content === null ? "--force-remove" : "--add", "--", path);
  };
  const commit: ScratchCommit["commit"] = async (parents, message) => {
    writeFileSync(join(folder, "message"), `${workspace.mask(message)}\n`);
    return git(
      "commit-tree",
      await git("write-tree"),
      ...parents.flatMap((parent) => ["-p", parent]),
      "-F",
      join(folder, "message"),
    );
  };
  try {
    return await act({ git, dir, put, commit });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
