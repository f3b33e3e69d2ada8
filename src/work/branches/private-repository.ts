import { createHash } from "node:crypto";
import {
  cpSync,
  createReadStream,
  existsSync,
  lstatSync,
  mkdirSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { copyFile, readdir } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { listFolder, readBytes } from "../../system/files/files.js";
import { gitOf, type Repository, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { headOf } from "../../workspace/git/refs.js";
import type { Workspace } from "../../workspace/workspace.js";
import { checkOut, gitIn, submoduleOf, trackedIn, type Worktree } from "./worktree.js";

/** In heartbeat's git folder: the refs that the agent's repository began with. */
const FIRST_REFS = "first-refs";
// Asking the agent's repository runs only upload-pack there, which obeys none of its commands, if it fetches nothing.
const ASKING = { GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "file" };

function copyIndex(from: string, to: string): void {
  for (const name of listFolder(from).filter((each) => /^(index$|sharedindex\.)/.test(each))) {
    // It may have become a link to a file of the owner's.
    rmSync(join(to, name), { recursive: true, force: true });
    cpSync(join(from, name), join(to, name), { preserveTimestamps: true });
  }
}

/** Gives a tree a .git of its own, with the owner's objects on loan and a copy of their refs, less the stash. */
async function makeRepository(tree: Worktree, owner: Repository): Promise<void> {
  const { root, gitDir, git } = tree;
  const own = join(root, ".git");
  const head = await headOf(tree);
  const refs = await git(
    "for-each-ref",
    "--format=%(objectname) %(refname)",
    "refs/heads",
    "refs/tags",
    "refs/remotes",
  );
  for (const folder of ["objects/info", "refs/heads", "refs/tags", "hooks"])
    mkdirSync(join(own, folder), { recursive: true });
  const format =
    head.length === 64
      ? "repositoryFormatVersion = 1\n[extensions]\nobjectFormat = sha256"
      : "repositoryFormatVersion = 0";
  const files = {
    HEAD: head,
    "packed-refs": refs,
    "objects/info/alternates": join(owner.commonDir, "objects"),
    // The owner's settings are read, for remotes and filters. "git config" writes to this file alone.
    config: `[include]\npath = ${JSON.stringify(join(owner.commonDir, "config"))}\n[lfs]\nstorage = lfs\n[core]\nbare = false\nsparseCheckout = false\nfsmonitor = false\n${format}`,
  };
  for (const [name, text] of Object.entries(files)) if (text) writeFileSync(join(own, name), `${text}\n`);
  const copies = {
    "git-crypt": gitDir,
    shallow: owner.commonDir,
    "info/exclude": owner.commonDir,
    "info/attributes": owner.commonDir,
  };
  for (const [name, from] of Object.entries(copies)) {
    if (existsSync(join(from, name)))
      cpSync(realpathSync(join(from, name)), join(own, name), { recursive: true, preserveTimestamps: true });
  }
  copyIndex(gitDir, own);
  writeFileSync(join(gitDir, FIRST_REFS), `${head} HEAD\n${refs}\n`);
}

/** Readies a tree for an agent or a check: a private repository, and the submodules that the owner has checked out. */
export async function prepareForAgent(
  workspace: Workspace,
  tree: Worktree,
  owner: Repository,
  note: (text: string) => void,
): Promise<void> {
  await makeRepository(tree, owner);
  for (const [path, commit] of await trackedIn(tree)) {
    if (!commit) continue;
    const dir = join(owner.root, path);
    const source = existsSync(join(dir, ".git")) && (await repositoryOf(workspace, dir).catch(() => undefined));
    if (!source || !(await unlessFailed(gitOf(workspace, { dir })("rev-parse", "--verify", `${commit}^{commit}`)))) {
      note(
        `The submodule ${path} is empty, since ${dir} does not have its commit. "git submodule update --init" there fetches it.`,
      );
      continue;
    }
    const submodule = submoduleOf(workspace, tree, path);
    await checkOut(workspace, submodule, source, commit);
    await prepareForAgent(workspace, submodule, source, note);
  }
}

export function hasPrivateRepository({ gitDir }: Worktree): boolean {
  return existsSync(join(gitDir, FIRST_REFS));
}

/** The agent's refs that point somewhere new, HEAD and the stash included. Undefined if its repository is unreadable. */
export type NewRefs = Map<string, string> | undefined;

export async function newRefsOf(workspace: Workspace, tree: Worktree): Promise<NewRefs> {
  if (!hasPrivateRepository(tree)) return undefined;
  const own = join(tree.root, ".git");
  if (!lstatSync(own, { throwIfNoEntry: false })?.isDirectory()) return undefined;
  const listed = await unlessFailed(gitIn(workspace, tree, ASKING)("ls-remote", own));
  if (listed === undefined) return undefined;
  const first = new Set(readBytes(join(tree.gitDir, FIRST_REFS))?.toString().split("\n"));
  const refs = new Map<string, string>();
  for (const [object = "", ref = ""] of listed.split("\n").map((line) => line.split("\t"))) {
    const tag = ref.replace(/\^\{\}$/, "");
    // An annotated tag is followed by its commit.
    if (tag !== ref ? refs.has(tag) : ref && !first.has(`${object} ${ref}`)) refs.set(tag, object);
  }
  return refs;
}

/** Copies the LFS objects that the agent's own commits made. One whose content does not fit its name is passed over. */
async function takeLargeFiles({ root, gitDir }: Worktree): Promise<void> {
  const from = join(root, ".git", "lfs", "objects");
  const commonDir = resolve(gitDir, readBytes(join(gitDir, "commondir"))?.toString().trim() ?? ".");
  for (const path of await readdir(from, { recursive: true }).catch(() => [])) {
    const to = join(commonDir, "lfs", "objects", path);
    if (!/^\w\w\/\w\w\/\w{64}$/.test(path) || existsSync(to) || !lstatSync(join(from, path)).isFile()) continue;
    const hash = createHash("sha256");
    for await (const chunk of createReadStream(join(from, path))) hash.update(chunk);
    if (!path.endsWith(hash.digest("hex"))) continue;
    mkdirSync(dirname(to), { recursive: true });
    await copyFile(join(from, path), `${to}.tmp`);
    renameSync(`${to}.tmp`, to);
  }
}

/** Fetches the commits under the agent's HEAD, and no ref, into the owner's repository. Says whether that worked. */
export async function fetchAgentCommits(workspace: Workspace, tree: Worktree): Promise<boolean> {
  const flags = ["--verbose", "--no-tags", "--no-auto-gc", "--no-recurse-submodules"];
  const fetched = await unlessFailed(
    gitIn(workspace, tree, ASKING)("fetch", ...flags, join(tree.root, ".git"), "HEAD"),
  );
  if (fetched !== undefined) await takeLargeFiles(tree);
  return fetched !== undefined;
}

/** Moves the agent's repository to what was committed for it, so that a check finds the tree clean. */
export function followCommit({ root, gitDir }: Worktree, commit: string): void {
  const own = join(root, ".git");
  if (!lstatSync(own, { throwIfNoEntry: false })?.isDirectory()) return;
  rmSync(join(own, "HEAD"), { recursive: true, force: true });
  writeFileSync(join(own, "HEAD"), `${commit}\n`, { flag: "wx" });
  copyIndex(gitDir, own);
}
