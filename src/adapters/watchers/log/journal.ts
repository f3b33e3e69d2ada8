import { spawnSync } from "node:child_process";
import { closeSync, fstatSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { refuse } from "../../../system/error.js";
import { openStateFile } from "../state-file.js";
import type { Matches } from "./matches.js";
import { bytesOf, readOn } from "./place.js";

interface Memory {
  cursor: string;
  /** How much of what follows the cursor has been read, when a burst took more than one run. */
  offset: number;
}

function isMemory(value: unknown): value is Memory {
  return typeof (value as Memory)?.cursor === "string" && typeof (value as Memory).offset === "number";
}

/** Reads systemd's journal, or one unit's part of it, from where the last run ended. */
export function readSystemdJournal(log: string, state: string, matches: Matches): void {
  const { known, save } = openStateFile(state, "journal", log, isMemory);
  const unit = log.slice("journal:".length);
  const args = [
    ...["--quiet", "--no-pager", "--all", "--show-cursor", "--output=short-iso"],
    ...(unit ? [`--unit=${unit}`] : []),
    ...(known ? (known.cursor ? [`--after-cursor=${known.cursor}`] : []) : ["--lines=1"]),
  ];
  const path = join(state, "entries");
  const file = openSync(path, "w+");
  rmSync(path);
  try {
    const { status, stderr, error } = spawnSync("journalctl", args, { stdio: ["ignore", file, "pipe"] });
    if (status !== 0)
      refuse("host", `journalctl could not read the journal as this user. ${stderr ?? error?.message}`.trim());
    const { size } = fstatSync(file);
    const tail = bytesOf(file, Math.max(0, size - 2000), size).toString("latin1");
    const [last = "", cursor = known?.cursor ?? ""] = /(?<=^|\n)-- cursor: (.*)\n?$/.exec(tail) ?? [];
    const end = size - last.length;
    const offset = known ? readOn(file, known.offset, end, matches, "complete") : end;
    save(offset < end ? { cursor: known?.cursor ?? "", offset } : { cursor, offset: 0 });
  } finally {
    closeSync(file);
  }
}
