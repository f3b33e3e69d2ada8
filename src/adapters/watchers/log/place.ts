import { createHash } from "node:crypto";
import { readSync } from "node:fs";
import type { Matches } from "./matches.js";

const PIECE = 8_000_000;
const MOST_PIECES = 40;

/**
 * An offset, with a hash of the file's start and of the megabyte before the offset. So it is found again in a file that
 * was renamed, copied or compressed, and not in one that was rewritten.
 */
export interface Place {
  offset: number;
  mark: string;
}

export function bytesOf(file: number, from: number, to: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, to - from));
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, from));
}

export function placeAt(file: number, offset: number): Place {
  const hash = createHash("sha256").update(bytesOf(file, 0, Math.min(offset, 4096)));
  return { offset, mark: hash.update(bytesOf(file, Math.max(0, offset - 1e6), offset)).digest("base64url") };
}

/** The furthest of these places that is in the file. */
export function findOffset(file: number, places: Place[]): number | undefined {
  const furthestFirst = places.toSorted((a, b) => b.offset - a.offset);
  return furthestFirst.find(({ offset, mark }) => placeAt(file, offset).mark === mark)?.offset;
}

/** Reads whole lines for as long as there is room, and gives the offset reached. A live file's last may be half written. */
export function readOn(file: number, from: number, end: number, matches: Matches, is: "live" | "complete"): number {
  let offset = from;
  for (let pieces = 0; offset < end && pieces < MOST_PIECES && !matches.isFull(); pieces++) {
    const piece = bytesOf(file, offset, Math.min(end, offset + PIECE));
    const length = piece.lastIndexOf(10) + 1 || (piece.length === PIECE || is === "complete" ? piece.length : 0);
    if (length === 0) break;
    matches.take(piece.subarray(0, length));
    offset += length;
  }
  return offset;
}
