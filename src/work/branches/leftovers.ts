import { existsSync, lstatSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { copyPath, removeFolder } from "../../system/files/folders.js";
import { dependencyFolderOf } from "../../workspace/git/changes.js";
import { unlessFailed } from "../../workspace/git/git.js";
import { keepFiles, keptFilesOf, keptFolder, listKept } from "../../workspace/state/kept-files.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { isDisposable, lentFiles } from "./lent-files.js";
import { fetchAgentCommits, hasPrivateRepository, type NewRefs, newRefsOf } from "./private-repository.js";
import { submoduleOf, trackedIn, type Worktree } from "./worktree.js";

const CACHE = /^(__pycache__|\.(pytest|mypy|ruff)_cache|\.gradle|\.turbo|\.parcel-cache|\.eslintcache|\.DS_Store)$/;

/** What is in a tree and not in its last commit. Folders end in a slash. */
export interface Leftovers {
  worthKeeping: string[];
  /** Installed dependencies and caches, which a tool makes again. */
  bulk: string[];
}

function isBulk(root: string, path: string): boolean {
  if (existsSync(join(root, path, ".git"))) return false;
  const isMarked = ["CACHEDIR.TAG", "pyvenv.cfg"].some((mark) => existsSync(join(root, path, mark)));
  return isMarked || CACHE.test(basename(path)) || dependencyFolderOf(`${path}/`) === path;
}

/** Whether the agent's repository has a stash, a branch or a submodule with commits that the owner's lacks. */
async function holdsOtherWork(tree: Worktree, refs: NewRefs): Promise<boolean> {
  if (!refs || existsSync(join(tree.root, ".git", "modules"))) return true;
  // What it only fetched from a remote is no work of its own.
  const tips = [...refs].flatMap(([ref, commit]) => (ref.startsWith("refs/remotes/") ? [] : commit));
  if (tips.length === 0) return false;
  return (
    (await unlessFailed(tree.git("rev-list", "--count", ...tips, "--not", "HEAD", "--branches", "--remotes"))) !== "0"
  );
}

/** Whether anything in a submodule is not as it was checked out. Its commits also go to the owner's copy of it. */
async function isWorkedOn(workspace: Workspace, submodule: Worktree): Promise<boolean> {
  if (!hasPrivateRepository(submodule)) return (await readdir(submodule.root)).length > 0;
  const { git, name } = submodule;
  const refs = await newRefsOf(workspace, submodule);
  const head = refs?.get("HEAD");
  // The item's branch may point at this commit, which must then outlast the kept files.
  if (head && (await fetchAgentCommits(workspace, submodule)))
    await git("update-ref", `refs/heads/${branchOf(name)}`, head);
  const status = await git("status", "--porcelain", "--branch", "-uno", "--ignore-submodules=all");
  return (
    Boolean(head) || status.includes("\n") || (await findLeftovers(workspace, submodule, refs)).worthKeeping.length > 0
  );
}

/** Goes by the disk, not by git's lists, so that whatever git passes over for any reason is found. */
async function findLeftovers(workspace: Workspace, tree: Worktree, refs: NewRefs): Promise<Leftovers> {
  const tracked = await trackedIn(tree);
  const folders = new Set<string>();
  for (const path of tracked.keys()) for (let up = dirname(path); !folders.has(up); up = dirname(up)) folders.add(up);
  const lent = lentFiles(tree);
  const found: Leftovers = { worthKeeping: [], bulk: [] };

  const visit = async (folder: string): Promise<void> => {
    for (const entry of await readdir(join(tree.root, folder), { withFileTypes: true })) {
      const path = join(folder, entry.name);
      const known = tracked.has(path) ? path : path.normalize();
      if (path === ".git" || isDisposable(tree, lent, path)) continue;
      if (!entry.isDirectory()) {
        if (!tracked.has(known) && (entry.isFile() || entry.isSymbolicLink()))
          found[CACHE.test(entry.name) ? "bulk" : "worthKeeping"].push(path);
      } else if (tracked.get(known)) {
        if (await isWorkedOn(workspace, submoduleOf(workspace, tree, known))) found.worthKeeping.push(`${path}/`);
      } else if (existsSync(join(tree.root, path, ".git"))) found.worthKeeping.push(`${path}/`);
      else if (!folders.has(known) && isBulk(tree.root, path)) found.bulk.push(`${path}/`);
      else await visit(path);
    }
  };
  await visit(".");
  const hasGit = hasPrivateRepository(tree) && lstatSync(join(tree.root, ".git"), { throwIfNoEntry: false });
  if (hasGit && (await holdsOtherWork(tree, refs))) found.worthKeeping.push(".git/");
  return found;
}

/** Copies them out of a saved tree, before a check can add its own files or clean these away. */
export async function keepLeftovers(workspace: Workspace, tree: Worktree, refs: NewRefs): Promise<Leftovers> {
  const found = await findLeftovers(workspace, tree, refs);
  if (found.worthKeeping.length === 0) return found;
  await keepFiles(workspace, tree.name, found.worthKeeping, async (folder) => {
    try {
      for (const path of found.worthKeeping.map((each) => each.replace(/\/$/, "")))
        await copyPath(join(tree.root, path), join(folder, path));
    } catch (error) {
      // Half a copy would pass for the whole. The tree still has it all.
      await removeFolder(folder);
      throw error;
    }
  });
  return found;
}

const KEPT = "Kept outside git";

export function withoutKeptFiles(summary: string): string {
  return summary.replace(new RegExp(`^${KEPT}.*\n`, "gm"), "");
}

/** Begins the summary with where this and earlier runs' files are. A run that left files has something to report. */
export function withKeptFiles(workspace: Workspace, id: string, outcome: Outcome, host?: string): Outcome {
  const lines = keptFilesOf(workspace, id).map(
    (kept) => `${KEPT}, in ${keptFolder(kept.name)}${host ? ` on ${host}` : ""}: ${listKept(kept)}.`,
  );
  // The first words of a plan say what kind it is.
  if (lines.length === 0 || (outcome.state === "advanced" && outcome.plan !== undefined)) return outcome;
  const rest = outcome.summary.split("\n").filter((line) => !lines.includes(line));
  const summary = workspace.mask([...lines.reverse(), ...rest].join("\n"));
  return outcome.state === "done" ? { ...outcome, summary, nothingToReport: false } : { ...outcome, summary };
}
