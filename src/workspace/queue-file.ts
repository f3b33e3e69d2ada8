import { realpathSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { refuse } from "../system/error.js";
import { readBytes } from "../system/files/files.js";
import type { Workspace } from "./workspace.js";

export const QUEUE_FILE = "HEARTBEAT.md";
const MAX_FILE_BYTES = 8 * 1024 * 1024;
const MAX_LINES = 250_000;
const MAX_ITEMS = 50_000;

export function queuePath(workspace: Workspace): string {
  return join(workspace.dir, QUEUE_FILE);
}

/** What git must be given to commit the queue: with a link, also its target, if that is in the workspace. */
export function queueFiles(workspace: Workspace): string[] {
  const target = relative(workspace.dir, realpathSync(queuePath(workspace)));
  return target === QUEUE_FILE || target.startsWith("..") ? [QUEUE_FILE] : [QUEUE_FILE, target];
}

export function refuseLarge(size: number): void {
  if (size > MAX_FILE_BYTES)
    refuse("file", `${QUEUE_FILE} is limited to 8 MB.`, "Move finished items or long text elsewhere.");
}

export function refuseManyLines(text: string): void {
  const ending = /\r\n?|\n/g;
  for (let lines = 1; ending.test(text); lines++) {
    if (lines > MAX_LINES)
      refuse("file", `${QUEUE_FILE} is limited to 250,000 lines.`, "Move finished items or long text elsewhere.");
  }
}

export function refuseManyItems(items: number): void {
  if (items > MAX_ITEMS)
    refuse("file", `${QUEUE_FILE} is limited to 50,000 items.`, "Move finished items, or those for later, elsewhere.");
}

export function readQueueBytes(workspace: Workspace): Buffer {
  const path = queuePath(workspace);
  refuseLarge(statSync(path, { throwIfNoEntry: false })?.size ?? 0);
  return readBytes(path) ?? refuse("file", `${path} is gone.`, `Get it back: git checkout -- ${QUEUE_FILE}`);
}
