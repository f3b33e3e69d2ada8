import { constants, type Stats } from "node:fs";
import { chmod, copyFile, link, lstat, mkdir, readdir, readlink, rm, symlink } from "node:fs/promises";
import { dirname } from "node:path";

// Nothing here follows a symbolic link, and paths are bytes, since a name need not be UTF-8.

const LINK_FROM_BYTES = 10e6;

function statsOf(path: string | Buffer): Promise<Stats | undefined> {
  return lstat(path).catch(() => undefined);
}

function below(folder: string | Buffer, name: Buffer): Buffer {
  return Buffer.concat([Buffer.from(folder), Buffer.from("/"), name]);
}

/** Gives the user back the right to read and empty every folder, and with `files` to read every file. */
export async function unlockFolder(path: string | Buffer, { files = false } = {}): Promise<void> {
  const stats = await statsOf(path);
  const needed = stats?.isDirectory() ? 0o700 : stats?.isFile() ? 0o400 : 0;
  // What belongs to another user stays locked, and fails whatever needs it.
  if (stats && (stats.mode & needed) !== needed) await chmod(path, stats.mode | needed).catch(() => undefined);
  if (!stats?.isDirectory()) return;
  for (const entry of await readdir(path, { encoding: "buffer", withFileTypes: true }).catch(() => []))
    if (files || entry.isDirectory()) await unlockFolder(below(path, entry.name), { files });
}

/** Removes a folder, read-only parts included. Says whether it is gone. */
export async function removeFolder(path: string): Promise<boolean> {
  await unlockFolder(path);
  return rm(path, { recursive: true, force: true, maxRetries: 2 }).then(
    () => true,
    () => false,
  );
}

async function copyEntry(from: string | Buffer, to: string | Buffer): Promise<void> {
  const stats = await lstat(from);
  if (stats.isDirectory()) {
    await mkdir(to, { recursive: true });
    for (const name of await readdir(from, "buffer")) await copyEntry(below(from, name), below(to, name));
    return;
  }
  await rm(to, { force: true });
  const copy = (): Promise<void> => copyFile(from, to, constants.COPYFILE_FICLONE);
  if (stats.isSymbolicLink()) await symlink(await readlink(from, "buffer"), to);
  else if (stats.isFile()) await (stats.size < LINK_FROM_BYTES ? copy() : link(from, to).catch(copy));
}

/** Copies a file or a folder. A large file is linked instead, so that it takes no more room. */
export async function copyPath(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await copyEntry(from, to);
}

export async function sizeOf(path: string | Buffer): Promise<number> {
  const stats = await statsOf(path);
  if (!stats?.isDirectory()) return stats?.size ?? 0;
  let bytes = 0;
  for (const name of await readdir(path, "buffer").catch(() => [])) bytes += await sizeOf(below(path, name));
  return bytes;
}

export function formatSize(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${Math.round(bytes / 1e6)} MB` : `${Math.ceil(bytes / 1e3)} KB`;
}
