import { isUtf8 } from "node:buffer";
import { spawnSync } from "node:child_process";
import { refuse } from "../../../system/error.js";

/** What one run prints at most. The rest of a burst is left to the next. */
const MOST_BYTES = 16_000_000;

export interface Matches {
  lines: string[];
  isFull(): boolean;
  /** Keeps the lines of `bytes` that fit the pattern. */
  take(bytes: Buffer): void;
}

/** The pattern is the owner's own, written for grep, so grep reads it. */
export function collectMatches(log: string, pattern: string): Matches {
  const lines: string[] = [];
  let size = 0;
  const take = (bytes: Buffer): void => {
    const { status, stdout, stderr, error } = spawnSync("grep", ["-aEi", "-e", pattern], {
      input: bytes.map((byte) => byte || 32),
      env: { ...process.env, LC_ALL: "C" },
      maxBuffer: bytes.length + 2 ** 16,
    });
    if (status !== 0 && status !== 1)
      refuse("usage", `grep cannot look for "${pattern}": ${stderr?.toString().trim() || error?.message}`);
    // A log may change its encoding from line to line.
    for (const line of stdout.toString("latin1").split("\n").slice(0, -1)) {
      const raw = Buffer.from(line, "latin1");
      lines.push(`${log}: ${isUtf8(raw) ? raw.toString() : line}`);
      size += log.length + line.length + 3;
    }
  };
  take(Buffer.alloc(0));
  return { lines, take, isFull: () => size >= MOST_BYTES };
}
