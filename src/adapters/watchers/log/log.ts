import { spawnSync } from "node:child_process";
import { closeSync, fstatSync, openSync, rmSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { refuse } from "../../../system/error.js";
import { listFolder } from "../../../system/files/files.js";
import { openStateFile } from "../state-file.js";
import { readSystemdJournal } from "./journal.js";
import { collectMatches, type Matches } from "./matches.js";
import { bytesOf, findOffset, type Place, placeAt, readOn } from "./place.js";

const UNPACKERS: Record<string, string> = { ".gz": "gzip", ".xz": "xz", ".bz2": "bzip2", ".zst": "zstd" };

interface Memory {
  place: Place;
  /** Where reading ended in the files that the log has been. */
  earlier: Place[];
  /** The rotated files that need no more reading, by size and time, which a renaming keeps. */
  finished: string[];
  /** A file that was last written before this is of the backlog, even if it is compressed later. */
  since: number;
}

function isMemory(value: unknown): value is Memory {
  const { place, earlier, finished } = (value ?? {}) as Partial<Memory>;
  return typeof place?.offset === "number" && Array.isArray(earlier) && Array.isArray(finished);
}

/** Oldest first. */
function rotatedFiles(log: string): { path: string; stamp: string; time: number }[] {
  const name = basename(log);
  return listFolder(dirname(log))
    .filter((each) => each.startsWith(name) && /^([.-]\d|\.old$)/.test(each.slice(name.length)))
    .flatMap((each) => {
      const path = join(dirname(log), each);
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats?.isFile() ? { path, stamp: `${stats.size}/${stats.mtimeMs}`, time: stats.mtimeMs } : [];
    })
    .sort((a, b) => a.time - b.time);
}

/** Calls `use` with the file's text, unpacked if need be. Gives undefined if it cannot be read. */
function withText<T>(path: string, state: string, use: (file: number, size: number) => T): T | undefined {
  const opened: number[] = [];
  try {
    try {
      opened.push(openSync(path, "r"));
    } catch {
      return undefined;
    }
    const unpacker = UNPACKERS[extname(path)];
    if (unpacker) {
      opened.push(openSync(join(state, "unpacked"), "w+"));
      rmSync(join(state, "unpacked"));
      if (spawnSync(unpacker, ["-dc"], { stdio: [...opened, "ignore"] }).status !== 0) return undefined;
    }
    const file = opened.at(-1) ?? 0;
    const stats = fstatSync(file);
    return stats.isFile() ? use(file, stats.size) : undefined;
  } finally {
    for (const file of opened) closeSync(file);
  }
}

function takeStock(log: string, state: string, file: number, size: number): Memory {
  const rotated = rotatedFiles(log);
  const plain = rotated.filter(({ path }) => !UNPACKERS[extname(path)]);
  // A line that is half written is read once it is whole.
  const from = Math.max(0, size - 2 ** 16);
  return {
    place: placeAt(file, from + bytesOf(file, from, size).lastIndexOf(10) + 1),
    earlier: plain.flatMap(({ path }) => withText(path, state, placeAt) ?? []),
    finished: rotated.map(({ stamp }) => stamp),
    since: Date.now() - 2000,
  };
}

function readFiles(log: string, state: string, file: number, size: number, known: Memory, matches: Matches): Memory {
  const earlier = [...known.earlier];
  const finished = rotatedFiles(log).flatMap(({ path, stamp, time }) => {
    if (known.finished.includes(stamp) || time < known.since) return stamp;
    const isRead = withText(path, state, (rotated, end) => {
      const from = findOffset(rotated, [...earlier, known.place]) ?? 0;
      const offset = readOn(rotated, from, end, matches, "complete");
      if (offset > from) earlier.push(placeAt(rotated, offset));
      return offset >= end;
    });
    if (isRead === undefined) matches.lines.push(`${path} could not be read, so errors in it may be missed`);
    return isRead === false ? [] : stamp;
  });
  const from = findOffset(file, [known.place]);
  if (from === undefined) earlier.push(known.place);
  const place = placeAt(file, readOn(file, from ?? 0, size, matches, "live"));
  return { place, earlier: earlier.slice(-100), finished, since: Math.min(known.since, Date.now()) };
}

/** The new lines of a log that fit a pattern, also across a rotation. */
export async function watchLog([log = "", pattern = ""]: string[], state: string): Promise<string[]> {
  const matches = collectMatches(log, pattern);
  if (/^journal(:|$)/.test(log)) {
    readSystemdJournal(log, state, matches);
    return matches.lines;
  }
  const { known, save } = openStateFile(state, "log", log, isMemory);
  const memory = withText(log, state, (file, size) =>
    known ? readFiles(log, state, file, size, known, matches) : takeStock(log, state, file, size),
  );
  if (!memory) refuse("file", `${log} is not a file that this user can read.`);
  save(memory);
  return matches.lines;
}
