import { HeartbeatError, refuse } from "../../system/error.js";
import { decodeText, type TextForm } from "../../system/text/encoding.js";
import { QUEUE_FILE, readQueueBytes, refuseManyLines } from "../../workspace/queue-file.js";
import { readSettings, type Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { parseQueue, type Queue } from "../format/parse.js";

/** HEARTBEAT.md as it was at one moment. */
export interface Snapshot {
  bytes: Buffer;
  form: TextForm;
  settings: Settings;
  warnings: string[];
  queue: Queue;
}

export class NoQueue extends HeartbeatError {
  constructor() {
    super(
      "file",
      `${QUEUE_FILE} has no Queue section, so nothing in it is work.`,
      'Add a heading "## Queue". If the file is from another tool, run "heartbeat import".',
    );
  }
}

const latest = new WeakMap<object, Snapshot>();

export function refuseConflict(text: string): void {
  const marker = /(?<![^\r\n])(<{7}|>{7})(?!\S)/.exec(text);
  if (!marker) return;
  const line = text.slice(0, marker.index).split("\n").length;
  refuse(
    "file",
    `${QUEUE_FILE}:${line}: there is a git conflict marker.`,
    "Resolve the conflict; until then nothing runs and nothing is committed.",
  );
}

/** Neighbouring code pages differ in a few letters only, so the owner is shown what was made of theirs. */
function guessWarning({ lines }: Queue): string {
  const index = lines.findIndex((line) => /[\u00a1-\uffff]/.test(line));
  const sample = /\S{0,20}[\u00a1-\uffff]\S{0,20}/.exec(lines[index] ?? "")?.[0];
  const read = `this is not UTF-8, and is read as Windows-1252${sample ? ` ("${sample}")` : ""}.`;
  return `${QUEUE_FILE}:${Math.max(index, 0) + 1}: ${read} Confirm or correct that with the setting "encoding: windows-1252".`;
}

export function snapshotOf(workspace: Workspace, bytes: Buffer): Snapshot {
  const { text, form } = decodeText(bytes, QUEUE_FILE);
  refuseManyLines(text);
  refuseConflict(text);
  let read: ReturnType<typeof readSettings>;
  try {
    read = readSettings(workspace, text);
  } catch (error) {
    // Another tool's front matter need not suit ours, and then the missing Queue is the cause to name.
    throw /queue/i.test(text) ? error : new NoQueue();
  }
  const { settings, warnings } = read;
  const queue = { ...parseQueue(text, settings.timezone), form };
  if (form.guessed) warnings.push(guessWarning(queue));
  if (!queue.sections.queue) throw new NoQueue();
  return { bytes, form, settings, warnings, queue };
}

export function rememberSnapshot(workspace: Workspace, snapshot: Snapshot): Snapshot {
  latest.set(workspace.env, snapshot);
  return snapshot;
}

/** Always reads the disk, and parses only what this process has not parsed already. */
export function readSnapshot(workspace: Workspace): Snapshot {
  const bytes = readQueueBytes(workspace);
  const known = latest.get(workspace.env);
  return known?.bytes.equals(bytes) ? known : rememberSnapshot(workspace, snapshotOf(workspace, bytes));
}

/** For what goes on without the file. The pulse and `status` report why it cannot be used. */
export function usableSnapshot(workspace: Workspace): Snapshot | undefined {
  try {
    return readSnapshot(workspace);
  } catch (error) {
    if (error instanceof HeartbeatError) return undefined;
    throw error;
  }
}
