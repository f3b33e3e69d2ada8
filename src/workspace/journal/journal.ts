import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listFolder, readBytes } from "../../system/files/files.js";
import { parseObject } from "../../system/text/json-lines.js";
import { backupPath, backupPathToWrite, refuseNewer, STATE_VERSION, stateFolder, statePath } from "../state/state.js";
import type { Workspace } from "../workspace.js";
import type { Entry, Event } from "./events.js";

// One file for each UTC day, so that a reader's work depends on the span it asks for and not on the journal's age.

const FREE_TEXT = new Set(["title", "name", "evidence", "reason", "summary", "text", "cause"]);

function fileFor(time: number): string {
  return `${new Date(time).toISOString().slice(0, 10)}.jsonl`;
}

function appendLines(path: string, lines: string[], durable: boolean): void {
  const file = openSync(path, "a+");
  try {
    // A line torn by a crash must not swallow the next one.
    const last = Buffer.from("\n");
    readSync(file, last, 0, 1, Math.max(0, fstatSync(file).size - 1));
    writeFileSync(file, `${last.toString() === "\n" ? "" : "\n"}${lines.join("\n")}\n`);
    if (durable) fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

export function record(workspace: Workspace, ...events: Event[]): void {
  if (events.length === 0) return;
  const at = workspace.now();
  const mask = (key: string, value: unknown): unknown =>
    FREE_TEXT.has(key) && typeof value === "string" ? workspace.mask(value) : value;
  const lines = events.map((event) => JSON.stringify({ v: STATE_VERSION, at: new Date(at), ...event }, mask));

  const lasting = lines.filter((_, index) => /^(call|cost|finished)$/.test(events[index]?.type ?? ""));
  appendLines(
    join(stateFolder(workspace, "journal"), fileFor(at)),
    lines,
    events.some(({ type }) => type === "call"),
  );
  // Also when .heartbeat/ is lost, the budget must hold and no outcome may be recorded twice.
  const copy = lasting.length > 0 && backupPathToWrite(workspace, "journal", fileFor(at));
  if (copy) appendLines(copy, lasting, false);
  for (const line of lines) workspace.onEvent?.({ ...JSON.parse(line), at });
}

export interface Selection<Type> {
  since?: number | undefined;
  until?: number | undefined;
  types?: Type[];
  /** Skips lines without this text, before they are parsed. */
  containing?: string;
  onTorn?: (place: string) => void;
  /** Reads the second copy instead, which has the calls, costs and outcomes of the last weeks. */
  fromBackup?: boolean;
}

export function readJournal<Type extends Event["type"]>(
  workspace: Workspace,
  { since = 0, until = Number.POSITIVE_INFINITY, types, containing = "", onTorn, fromBackup }: Selection<Type> = {},
): Entry<Type>[] {
  const wanted = types && new RegExp(`"type":"(${types.join("|")})"`);
  const first = fileFor(Math.max(0, since));
  const entries: Entry<Type>[] = [];
  const folder = (fromBackup && backupPath(workspace, "journal")) || statePath(workspace, "journal");
  for (const name of listFolder(folder).filter((each) => each >= first)) {
    const lines = readBytes(join(folder, name))?.toString().split("\n") ?? [];
    for (const [index, line] of lines.entries()) {
      if (line === "" || !line.includes(containing) || wanted?.test(line) === false) continue;
      const entry = parseLine(line);
      if (!entry) onTorn?.(`.heartbeat/journal/${name}:${index + 1}`);
      refuseNewer(entry?.v, `.heartbeat/journal/${name}`);
      if (entry && entry.at >= since && entry.at < until) entries.push(entry as Entry as Entry<Type>);
    }
  }
  return entries;
}

function parseLine(line: string): (Entry & { v: number }) | undefined {
  const entry = parseObject(line);
  const at = Date.parse(String(entry?.at));
  return typeof entry?.type === "string" && at >= 0 ? ({ ...entry, at } as Entry & { v: number }) : undefined;
}

export function ofType<Type extends Event["type"]>(entries: Entry[], type: Type): Entry<Type>[] {
  return entries.filter((entry) => entry.type === type) as Entry<Type>[];
}
