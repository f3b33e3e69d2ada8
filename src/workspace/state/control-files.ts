import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { oneLine } from "../../system/text/text.js";
import { notify } from "../alerts/alerts.js";
import { controlPaths, isWithin, pathsBelow, realPath } from "../control-paths.js";
import { changedFiles } from "../git/commits.js";
import { type Git, gitOf, repositoryOf, unlessFailed } from "../git/git.js";
import { headOf } from "../git/refs.js";
import { withRepository } from "../git/repository-lock.js";
import { logOf } from "../journal/log.js";
import { queuePath } from "../queue-file.js";
import type { Workspace } from "../workspace.js";
import { statePath } from "./state.js";
import { type Stored, stored } from "./stored.js";

/** The control files as they were when an item's agent or check started. It is stored, to outlast a crash. */
type Watch = Stored<"controlFiles">;

/** Marks, in the reflog, a commit that heartbeat makes in the owner's name. */
export const OWN_REFLOG_ACTION = "heartbeat";

const MAX_HASHED_BYTES = 16 * 2 ** 20;
const MAX_NAMED = 10;

/** Git's config without what pushes and `heartbeat sync` write to it. */
function withoutRoutine(config: string): string {
  const routine =
    /^\[(branch ".*"|merge "heartbeat")\]$|^\t(remote = [\w.-]+|merge = refs\/\S+|name = heartbeat's .*|driver = .* '?merge-driver'? .*%O %A %B"?)$/;
  return config
    .split("\n")
    .filter((line) => !routine.test(line))
    .join("\n");
}

function hashFile(path: string): string | undefined {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return undefined;
    if (stats.size > MAX_HASHED_BYTES) return hashOf(stats.mode, stats.size, stats.ctimeMs);
    const bytes = readFileSync(path);
    return hashOf(stats.mode & 0o100, basename(path) === "config" ? withoutRoutine(bytes.toString()) : bytes);
  } catch {
    // Heartbeat cannot read it either, so it is as good as gone.
    return undefined;
  }
}

function isExposed(path: string, sealed: string[]): boolean {
  // A link can be changed where it lies, and its content where it leads.
  const places = [join(realPath(dirname(path)), basename(path)), realPath(path)];
  return !places.every((place) => sealed.some((folder) => isWithin(place, folder)));
}

function hashAll({ watched, sealed }: Pick<Watch, "watched" | "sealed">): Watch["hashes"] {
  const paths = watched.flatMap((path) => pathsBelow(path)).filter((path) => isExposed(path, sealed));
  return Object.fromEntries(paths.map((path) => [path, hashFile(path)]).filter(([, hash]) => hash));
}

function differing(watch: Watch): string[] {
  const now = hashAll(watch);
  return Object.keys({ ...watch.hashes, ...now }).filter((path) => now[path] !== watch.hashes[path]);
}

/** The files that came into HEAD since `head` by anyone's git but heartbeat's. */
async function committedByOthers(git: Git, head: string | undefined): Promise<string[]> {
  const log = await unlessFailed(git("log", "--walk-reflogs", "--max-count=2000", "--format=%H %ge %gs", "HEAD"));
  const moves = (log ?? "").split("\n").map((line) => line.split(" "));
  const files: string[] = [];
  for (const [index, [commit = "", email, action]] of moves.entries()) {
    const before = moves[index + 1]?.[0];
    if (commit === head || !before) break;
    if (email === "heartbeat@localhost" || action === `${OWN_REFLOG_ACTION}:`) continue;
    files.push(...(await git("diff", "--name-only", "--no-renames", "-z", before, commit)).split("\0"));
  }
  return files;
}

/** Leaves out heartbeat's own writes. Each of those, like each merge and sync, is committed or waits for its commit. */
async function notOwn(workspace: Workspace, watch: Watch, paths: string[]): Promise<string[]> {
  const { root } = await repositoryOf(workspace);
  const git = gitOf(workspace, { dir: root });
  const scope = [...watch.watched, ...paths].map(realPath).filter((path) => isWithin(path, root));
  const absolute = (files: string[]): Set<string> => new Set(files.map((file) => join(root, file)));
  const listed = await git("ls-files", "-z", ...(watch.head ? [`--with-tree=${watch.head}`] : []), "--", ...scope);
  const tracked = absolute(listed.split("\0"));
  const edited = absolute(await changedFiles(git, scope));
  const foreign = absolute(await committedByOthers(git, watch.head));
  const pending = stored.pendingCommit.read(workspace)?.paths.map((path) => join(workspace.dir, path)) ?? [];
  const lastWritten = readBytes(statePath(workspace, "last-written.md"));
  return paths.filter((path) => {
    const real = realPath(path);
    if (foreign.has(real)) return true;
    if (tracked.has(real) && !edited.has(real)) return false;
    // The queue may wait for its commit for long, or lie outside the repository.
    if (path === queuePath(workspace)) return !(lastWritten && readBytes(path)?.equals(lastWritten));
    return !pending.includes(path);
  });
}

function reportOf(workspace: Workspace, { item, title, sealed }: Watch, paths: string[]): string {
  const names = paths.map((path) => oneLine(isWithin(path, workspace.dir) ? relative(workspace.dir, path) : path, 200));
  const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
  return [
    `${names.sort().slice(0, MAX_NAMED).join(", ")}${more} changed while an agent worked on ${item} (${oneLine(title, 60)}).`,
    `If that was not you, run "heartbeat pause" and undo it: the change is in effect.`,
    ...(sealed.length > 0 ? [] : ['"heartbeat doctor" says how to keep agents from these files.']),
  ].join(" ");
}

/** `sealed` are the folders that a sandbox keeps the agent from. A change in them is not the agent's. */
export async function startWatch(
  workspace: Workspace,
  { id, title }: { id: string; title: string },
  sealed: string[],
): Promise<Watch> {
  await endWatch(workspace, id);
  const head = await unlessFailed(headOf({ ...(await repositoryOf(workspace)), git: gitOf(workspace) }));
  const scope = { watched: await controlPaths(workspace), sealed };
  const watch = { item: id, title: workspace.mask(title), head, ...scope, hashes: hashAll(scope), changed: [] };
  stored.controlFiles.at(id).write(workspace, watch);
  return watch;
}

/**
 * Reports what has changed, and gives that text. `known` stands in for a record that the agent removed. It never
 * throws, as paid work waits for it: a watch that cannot be ended stays for the next recovery.
 */
export async function endWatch(workspace: Workspace, id: string, known?: Watch): Promise<string | undefined> {
  const file = stored.controlFiles.at(id);
  try {
    const watch = known ?? file.read(workspace);
    const noted = (): string[] => file.read(workspace)?.changed ?? [];
    if (!watch || differing(watch).length + noted().length === 0) return void file.remove(workspace);
    // Under the lock, no write of heartbeat's is half done.
    return await withRepository(workspace, async () => {
      if (!known && !file.exists(workspace)) return undefined;
      const paths = differing(watch);
      // An agent that broke git has not thereby hidden what it changed.
      const foreign = await notOwn(workspace, watch, paths).catch(() => paths);
      const changed = [...new Set([...noted(), ...foreign])];
      const text = changed.length > 0 ? reportOf(workspace, watch, changed) : undefined;
      if (foreign.includes(queuePath(workspace)))
        stored.controlFiles.at(`${id}.ended`).write(workspace, { ...watch, hashes: {}, changed, ended: true });
      if (text) notify(workspace, { kind: "alert", text });
      file.remove(workspace);
      return text;
    });
  } catch (error) {
    logOf(workspace).error({ err: error, item: id }, "The control files could not be compared");
    return undefined;
  }
}

export function watchedItems(workspace: Workspace): string[] {
  return stored.controlFiles.readAll(workspace).flatMap(({ item, ended }) => (ended ? [] : item));
}

/** Notes an edit of the queue that is about to be committed, and gives the items whose agent could have made it. */
export function noteQueueEdit(workspace: Workspace): string[] {
  const path = queuePath(workspace);
  const suspects = stored.controlFiles
    .readAll(workspace)
    .filter(({ ended, sealed, hashes }) => ended || (isExposed(path, sealed) && hashes[path] !== hashFile(path)));
  for (const watch of suspects.filter(({ ended }) => !ended))
    stored.controlFiles.at(watch.item).write(workspace, { ...watch, changed: [path] });
  return [...new Set(suspects.map(({ item }) => item))];
}

/** A watch that saw the queue change is kept until that edit is committed. */
export function forgetEndedWatches(workspace: Workspace): void {
  for (const key of stored.controlFiles.keys(workspace))
    if (key.endsWith(".ended")) stored.controlFiles.at(key).remove(workspace);
}
