import { closeSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { explain, refuse } from "../../system/error.js";
import { listFolder } from "../../system/files/files.js";
import { isExecutable } from "../../system/processes/find-program.js";
import { shellQuote } from "../../system/text/text.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Header, parseHeader } from "./header.js";

export interface Predicate {
  name: string;
  path: string;
  args?: string[];
  header: Header;
  /** Changes when the file does. */
  stamp: string;
  /** Why it cannot be run as it is. */
  defect?: string | undefined;
}

const SKIPPED = /\.(md|bak|orig|old|rej|sw[a-p]|tmp|dpkg-\w+)$|~$|^#.*#$/i;
const COMPILED = /^(7f454c46|cffaedfe|cafebabe)/;

function readStart(path: string): Buffer {
  const file = openSync(path, "r");
  try {
    const start = Buffer.allocUnsafe(8192);
    return start.subarray(0, readSync(file, start));
  } finally {
    closeSync(file);
  }
}

function refuseUnrunnable(name: string, path: string, start: Buffer): void {
  const file = shellQuote(`predicates/${name}`);

  const magic = start.subarray(0, 4).toString("hex");
  if (name.includes(":"))
    refuse("file", `predicates/${name} has a colon in its name, which items use to mark a key.`, "Rename it.");
  if (/^(efbbbf|fffe|feff)/.test(magic))
    refuse("file", `predicates/${name} starts with a byte-order mark.`, "Save it as UTF-8 without one.");
  if (!COMPILED.test(magic)) {
    if (!magic.startsWith("2321"))
      refuse("file", `predicates/${name} has no shebang.`, 'Make "#!/bin/sh" its first line.');
    if (/^[^\n]*\r/.test(start.toString("latin1"))) {
      refuse(
        "file",
        `predicates/${name} has Windows (CRLF) line endings.`,
        `Convert it: perl -pi -e 's/\\r\\n?/\\n/g' ${file}`,
      );
    }
  }
  if (!isExecutable(path)) refuse("file", `predicates/${name} is not executable.`, `Run: chmod +x ${file}`);
}

export function readPredicate(
  workspace: Workspace,
  name: string,
  folder = join(workspace.dir, "predicates"),
): Predicate | undefined {
  const path = join(folder, name);
  const predicate: Predicate = { name, path, header: parseHeader("", name), stamp: "" };
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return undefined;
    predicate.stamp = `${stats.mtimeMs}/${stats.size}/${stats.mode}`;
    const start = readStart(path);
    predicate.header = parseHeader(start.toString(), name);
    refuseUnrunnable(name, path, start);
  } catch (error) {
    // A link whose target is gone is listed all the same, and is a defect.
    if (!listFolder(folder).includes(name)) return undefined;
    predicate.defect = explain(error).trim();
  }
  return predicate;
}

export function discoverPredicates(workspace: Workspace, folder = join(workspace.dir, "predicates")): Predicate[] {
  const names = listFolder(folder).filter((name) => !SKIPPED.test(name));
  return names.flatMap((name) => readPredicate(workspace, name, folder) ?? []);
}
