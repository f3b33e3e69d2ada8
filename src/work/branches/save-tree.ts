import { existsSync, lstatSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { refuse } from "../../system/error.js";
import { readBytes, writeAtomically, writeDurably } from "../../system/files/files.js";
import { copyPath, removeFolder, unlockFolder } from "../../system/files/folders.js";
import { looseRef } from "../../workspace/git/refs.js";
import { logOf } from "../../workspace/journal/log.js";
import { keepFiles } from "../../workspace/state/kept-files.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { keepLeftovers } from "./leftovers.js";
import { holdsLentFile, lentFiles } from "./lent-files.js";
import { fetchAgentCommits, followCommit, type NewRefs, newRefsOf } from "./private-repository.js";
import { gitIn, removeTree, treeAt, treeNamed, type Worktree } from "./worktree.js";

/** The file that marks a tree in which an agent has been at work, and which may hold something worth keeping. */
function inUseMark({ gitDir }: Worktree): string {
  return join(gitDir, "in-use");
}

export function markInUse(tree: Worktree): void {
  writeDurably(inUseMark(tree), "");
}

function isFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** Stages all but submodules and nested repositories: git would run in them, under settings that the agent wrote. */
async function stageFiles(workspace: Workspace, tree: Worktree): Promise<void> {
  const listed = (await tree.git("ls-files", "-t", "--stage", "--others", "--exclude-standard", "-z")).split("\0");
  const untracked = listed.flatMap((line) => (line.startsWith("? ") ? line.slice(2) : []));
  const submodules = listed.flatMap((line) => /^[^?] 160000 [^\t]+\t(.*)$/s.exec(line)?.[1] ?? []);
  const repositories = [...untracked.filter((path) => path.endsWith("/")), ...submodules];
  const lent = lentFiles(tree);
  const excluded = repositories
    .filter((path) => isFolder(join(tree.root, path)))
    .concat(untracked.filter((path) => lent.has(path)))
    .map((path) => `:(exclude,literal)${path.replace(/\/$/, "")}`);
  await gitIn(workspace, tree, { GIT_LITERAL_PATHSPECS: "0" })("add", "--all", "--verbose", "--", ".", ...excluded);
}

/** Commits a tree's files on top of the agent's own commits, and points the item's branch at that. */
export async function commitTree(
  workspace: Workspace,
  tree: Worktree,
  subject: string,
  refs?: NewRefs,
): Promise<string> {
  const { git, name } = tree;
  const head = refs?.get("HEAD");
  const fetched = head && (await fetchAgentCommits(workspace, tree));
  // Commits that hold a lent file are passed over. The rest of their work is still in the tree.
  const moved = fetched && !(await holdsLentFile(tree, head)) ? head : undefined;
  if (moved) await git("read-tree", "--reset", moved);
  await stageFiles(workspace, tree);
  const [parent = "", before] = (await git("rev-parse", moved ?? "HEAD", `${moved ?? "HEAD"}^{tree}`)).split("\n");
  const files = await git("write-tree");
  const message = workspace.mask(`${subject}\n\nHeartbeat-Item: ${name}`);
  const commit = files === before ? parent : await git("commit-tree", "-p", parent, "-m", message, files);
  await git("update-ref", `refs/heads/${branchOf(name)}`, commit);
  // No other process uses this HEAD, so its file needs none of git's locks.
  if (looseRef(tree, "HEAD")) writeAtomically(join(tree.gitDir, "HEAD"), `${commit}\n`);
  else await git("update-ref", "--no-deref", "HEAD", commit);
  return commit;
}

/** Puts an agent's work on the item's branch, and keeps beside it what a branch cannot hold. */
export async function saveTree(
  workspace: Workspace,
  tree: Worktree,
  subject: string,
): Promise<{ commit: string; bulk: string[] }> {
  if (!isFolder(tree.root)) refuse("git", "The agent removed its own worktree.", "Nothing of this run could be kept.");
  // git takes the files of a folder that it cannot read for deleted.
  await unlockFolder(tree.root);
  const save = async (): Promise<{ commit: string; bulk: string[] }> => {
    const refs = await newRefsOf(workspace, tree);
    const commit = await commitTree(workspace, tree, subject, refs);
    return { commit, bulk: (await keepLeftovers(workspace, tree, refs)).bulk };
  };
  const saved = await save().catch(() => unlockFolder(tree.root, { files: true }).then(save));
  rmSync(inUseMark(tree), { force: true });
  followCommit(tree, saved.commit);
  return saved;
}

/** A linked worktree of the owner's repository, as earlier versions made them. Its entry there must point back. */
function linkedTree(workspace: Workspace, { root, name }: Worktree): Worktree | undefined {
  const link = join(root, ".git");
  if (!isFolder(root) || !lstatSync(link, { throwIfNoEntry: false })?.isFile()) return undefined;
  const entry = /^gitdir: (.*\/worktrees\/[^/\n]+)$/m.exec(readBytes(link)?.toString() ?? "")?.[1];
  const gitDir = entry && resolve(root, entry);
  const back = gitDir && readBytes(join(gitDir, "gitdir"))?.toString().trim();
  return gitDir && back?.endsWith(`/worktrees/${name}/.git`) ? treeAt(workspace, { root, gitDir, name }) : undefined;
}

/** The last resort, which needs neither git nor room on the disk for a copy. */
async function keepWhole(workspace: Workspace, { root, name }: Worktree): Promise<void> {
  await unlockFolder(root);
  if (!isFolder(root) || readdirSync(root).length === 0) return;
  await keepFiles(workspace, name, ["its whole worktree"], async (folder) => renameSync(root, folder));
}

async function saveUnfinished(workspace: Workspace, tree: Worktree): Promise<void> {
  try {
    // Everything that ran in this tree has been ended, so its locks are certainly stale.
    const commonDir = resolve(tree.gitDir, readBytes(join(tree.gitDir, "commondir"))?.toString().trim() ?? ".");
    for (const lock of ["index.lock", "HEAD.lock", join(commonDir, `refs/heads/${branchOf(tree.name)}.lock`)])
      rmSync(resolve(tree.gitDir, lock), { force: true });
    await saveTree(workspace, tree, `Unfinished work on ${tree.name}`);
  } catch (error) {
    logOf(workspace).warn({ err: error, item: tree.name }, "A worktree could not be committed, and is kept whole");
    await keepWhole(workspace, tree);
  }
}

/** Keeps what an agent left in an item's tree, in whatever state that is, and removes the tree. */
export async function salvageTree(workspace: Workspace, id: string): Promise<void> {
  const tree = treeNamed(workspace, id);
  const oldMark = `${tree.root}.in-use`;
  if (existsSync(tree.gitDir)) {
    if (existsSync(inUseMark(tree))) await saveUnfinished(workspace, tree);
  } else {
    const linked = linkedTree(workspace, tree);
    if (!linked) await keepWhole(workspace, tree);
    else if (existsSync(oldMark)) {
      await saveUnfinished(workspace, linked);
      // A linked worktree has its submodules' commits in its entry.
      const modules = join(linked.gitDir, "modules");
      if (existsSync(modules))
        await keepFiles(workspace, id, ["modules/"], (folder) => copyPath(modules, join(folder, "modules")));
    }
    // Only this tree's entry goes. "git worktree prune" would also drop the owner's trees on an unmounted disk.
    if (linked) await removeFolder(linked.gitDir);
  }
  await removeTree(workspace, id);
  rmSync(oldMark, { recursive: true, force: true });
}
