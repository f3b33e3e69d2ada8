import { join } from "node:path";
import { readBytes, writeAtomically } from "../../system/files/files.js";
import type { Shape } from "../../system/shape.js";
import { parseObject } from "../../system/text/json-lines.js";

interface StateFile<T> {
  known: T | undefined;
  save(value: T): void;
}

/** A watcher's memory of one `subject`. Once the script is pointed at another, it starts afresh. */
export function openStateFile<T>(state: string, name: string, subject: string, shape: Shape<T>): StateFile<T> {
  const path = join(state, `${name}.json`);
  const stored = parseObject(readBytes(path)?.toString() ?? "");
  return {
    known: stored?.subject === subject && shape(stored.value) ? stored.value : undefined,
    save: (value) => writeAtomically(path, JSON.stringify({ subject, value })),
  };
}
