import { isAscii } from "node:buffer";
import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listFolder, readBytes } from "../../system/files/files.js";
import { parseObject } from "../../system/text/json-lines.js";
import { escapeRegExp } from "../../system/text/text.js";
import { backupPath, backupPathToWrite, refuseNewer, STATE_VERSION, stateFolder, statePath } from "../state/state.js";
import type { Workspace } from "../workspace.js";
import type { Entry, Event } from "./events.js";

// One file for each UTC day, so that a reader's work depends on the span it asks for and not on the journal's age.

const FREE_TEXT = new Set(["title", "name", "evidence", "reason", "summary", "text", "cause"]);

const LAST_DAY = Date.UTC(9999, 11, 31);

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
  /** Skips lines without this text, or without any of these, before they are parsed. */
  containing?: string | string[];
  onTorn?: (place: string) => void;
  /** Reads the second copy instead, which has the calls, costs and outcomes of the last weeks. */
  fromBackup?: boolean;
}

/** Matches the UTF-8 of any of these, in a text that has one character for each byte. */
function anyOf(texts: string[]): RegExp {
  const patterns = texts.map((text) => escapeRegExp(Buffer.from(text).toString("latin1")));
  return new RegExp(patterns.join("|") || "(?!)", "g");
}

/** Calls `take` with each line that `wanted` is found in, and where it starts. No other line is decoded. */
function scanLines(bytes: Buffer, wanted: RegExp, take: (line: string, start: number) => void): void {
  const raw = bytes.toString("latin1");
  const isPlain = isAscii(bytes);
  for (wanted.lastIndex = 0; wanted.test(raw); ) {
    const start = raw.lastIndexOf("\n", wanted.lastIndex - 1) + 1;
    const end = raw.indexOf("\n", wanted.lastIndex) + 1 || raw.length;
    wanted.lastIndex = end;
    take(isPlain ? raw.slice(start, end) : bytes.toString("utf8", start, end), start);
  }
}

export function readJournal<Type extends Event["type"]>(
  workspace: Workspace,
  { since = 0, until = Number.POSITIVE_INFINITY, types, containing, onTorn, fromBackup }: Selection<Type> = {},
): Entry<Type>[] {
  const ofTypes = types && anyOf(types.map((type) => `"type":"${type}"`));
  const wanted = containing ? anyOf([containing].flat()) : (ofTypes ?? /[^\n]/g);
  const [first, last] = [fileFor(Math.max(0, since)), fileFor(Math.min(until, LAST_DAY))];
  const entries: Entry<Type>[] = [];
  const folder = (fromBackup && backupPath(workspace, "journal")) || statePath(workspace, "journal");
  for (const name of listFolder(folder).filter((each) => each >= first && each.slice(0, 10) <= last)) {
    const bytes = readBytes(join(folder, name)) ?? Buffer.alloc(0);
    const place = `.heartbeat/journal/${name}`;
    scanLines(bytes, wanted, (line, start) => {
      if (containing && ofTypes && line.search(ofTypes) < 0) return;
      const entry = parseLine(line);
      if (!entry) onTorn?.(`${place}:${bytes.toString("latin1", 0, start).split("\n").length}`);
      refuseNewer(entry?.v, place);
      if (entry && entry.at >= since && entry.at < until) entries.push(entry as Entry as Entry<Type>);
    });
  }
  return entries;
}

function parseLine(line: string): (Entry & { v: number }) | undefined {
  const entry = parseObject(line);
  const at = Date.parse(String(entry?.at));
  if (typeof entry?.type !== "string" || !(at >= 0)) return undefined;
  entry.at = at;
  return entry as Entry & { v: number };
}

/** All entries that may be about an item or a routine. Reading them once spares a pass for each question. */
export function readMentions(workspace: Workspace, id: string): Entry[] {
  return readJournal(workspace, { containing: JSON.stringify(id).slice(1, -1) });
}

export function ofType<Type extends Event["type"]>(entries: Entry[], type: Type): Entry<Type>[] {
  return entries.filter((entry) => entry.type === type) as Entry<Type>[];
}
