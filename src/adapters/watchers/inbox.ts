import { closeSync, lstatSync, openSync, readdirSync, readlinkSync, readSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readBytes, unlessMissing, writeAtomically } from "../../system/files/files.js";
import { HOUR, MINUTE, SECOND } from "../../system/time/duration.js";
import { cksum } from "./cksum.js";

// A file's name need not be UTF-8, so a path here is a string of bytes, one character for each.
const BYTES = "latin1";
const bytesOf = (path: string): Buffer => Buffer.from(path, BYTES);
const asBytes = (text: string): string => Buffer.from(text).toString(BYTES);

const PREVIEW_BYTES = 600;

interface InboxFile {
  path: string;
  /** Differs once the file has been written to or replaced. */
  stamp: string;
  age: number;
}

/** For what may be gone, or closed to this user, and is then none of our business. */
function attempt<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch {
    return undefined;
  }
}

function statFile(path: string): InboxFile | undefined {
  const stats = attempt(() => statSync(bytesOf(path), { bigint: true }));
  if (!stats?.isFile()) return undefined;
  const stamp = [path, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(" ");
  return { path, stamp, age: Date.now() - Number(stats.mtimeMs) };
}

function listFiles(folder: string): InboxFile[] {
  const names = attempt(() => readdirSync(bytesOf(folder), BYTES)) ?? [];
  return names.sort().flatMap((name) => {
    if (name.startsWith(".")) return [];
    const path = `${folder}/${name}`;
    return statFile(path) ?? (attempt(() => lstatSync(bytesOf(path)))?.isDirectory() ? listFiles(path) : []);
  });
}

/** Linux lists the files that each process has open, as links that are writable if the file is. */
function openForWriting(): Set<string | undefined> {
  const list = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];
  const links = list("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => list(`/proc/${pid}/fd`).map((fd) => `/proc/${pid}/fd/${fd}`));
  return new Set(links.map((link) => attempt(() => (lstatSync(link).mode & 0o200 ? readlinkSync(link, BYTES) : ""))));
}

function describeFile(path: string): string {
  const file = openSync(bytesOf(path), "r");
  try {
    const start = Buffer.alloc(PREVIEW_BYTES);
    const text = start
      .toString(BYTES, 0, readSync(file, start, 0, PREVIEW_BYTES, 0))
      .replace(/[\t\r\n]/g, " ")
      .replace(/[^ -~\x80-\xff]/g, "");
    const { sum, size } = cksum(file);
    const name = path.replace(/[\t\r\n]/g, "?");
    return bytesOf(`${name}@${sum}\t${name}\t(${size} bytes) ${text}`).toString();
  } finally {
    closeSync(file);
  }
}

/** The lines of those files that nobody is still writing, by stamp. */
async function readFinished(files: InboxFile[]): Promise<Map<string, string>> {
  // A writer may close the file between two writes, so a new file must stay the same for a second.
  if (files.some(({ age }) => age < MINUTE)) await sleep(SECOND);
  const busy = files.some(({ age }) => age < HOUR) ? openForWriting() : undefined;
  const lines = new Map<string, string>();
  for (const { path, stamp } of files) {
    const isSame = (): boolean => statFile(path)?.stamp === stamp;
    if (!isSame() || busy?.has(attempt(() => realpathSync.native(bytesOf(path), BYTES)) ?? path)) continue;
    const line = unlessMissing(() => describeFile(path));
    if (line && isSame()) lines.set(stamp, line);
  }
  return lines;
}

/** A line for each file below a folder, but for those with the given endings. An unchanged file costs one stat. */
export async function watchInbox([folder = "inbox", ...endings]: string[], state: string): Promise<string[]> {
  const cache = join(state, "files.json");
  const known = attempt(() => new Map<string, string>(JSON.parse(String(readBytes(cache))))) ?? new Map();
  const files = listFiles(asBytes(folder)).filter(({ path }) => !endings.some((end) => path.endsWith(asBytes(end))));
  const read = await readFinished(files.filter(({ stamp }) => !known.has(stamp)));
  const lines = new Map<string, string>();
  for (const { stamp } of files) {
    const line = known.get(stamp) ?? read.get(stamp);
    if (line) lines.set(stamp, line);
  }
  if (read.size > 0 || lines.size !== known.size) writeAtomically(cache, JSON.stringify([...lines]));
  return [...lines.values()];
}
