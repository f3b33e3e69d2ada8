import { closeSync, fstatSync, openSync, readFileSync, readSync, realpathSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { writeDurably } from "./files.js";

function contentOf(file: number): Buffer {
  const bytes = Buffer.alloc(fstatSync(file).size);
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0));
}

/** Replaces a file that a person may be saving too, only if it still holds `expected`. Says whether it did. */
export function swapFile(link: string, expected: Buffer, content: Buffer): boolean {
  const path = realpathSync(link);
  const draft = join(dirname(path), `.${basename(path)}.tmp`);
  const old = openSync(path, "r");
  try {
    const { mode } = fstatSync(old);
    writeDurably(draft, content, mode);
    if (!readFileSync(path).equals(expected)) return false;
    renameSync(draft, path);
    // An editor takes no lock. A save in the instant before the rename went to the old file, which is still open.
    const late = contentOf(old);
    if (late.equals(expected) || late.length === 0) return true;
    writeDurably(draft, late, mode);
    renameSync(draft, path);
    return false;
  } finally {
    closeSync(old);
    rmSync(draft, { force: true });
  }
}
