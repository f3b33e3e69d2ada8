import { existsSync } from "node:fs";
import { removeFolder, sizeOf } from "../../system/files/folders.js";
import { oneLine } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { notify } from "../alerts/alerts.js";
import type { Workspace } from "../workspace.js";
import { readOutbox, removeMessage } from "./outbox.js";
import { statePath } from "./state.js";
import { type Stored, stored } from "./stored.js";

const BOUNDS = { age: 30 * DAY, bytes: 2e9, notice: 7 * DAY };
const WARNING = "These files, which agents left outside git, will be removed in 7 days. Move what you want to keep.";

/** What one run of an agent left that its branch could not hold. */
export type KeptFiles = Stored<"keptFiles">;

/** Relative to the workspace. */
export function keptFolder(name: string): string {
  return `.heartbeat/kept/${name}`;
}

function pathOf(workspace: Workspace, name: string): string {
  return statePath(workspace, "kept", name);
}

function readKept(workspace: Workspace): KeptFiles[] {
  return stored.keptFiles.readAll(workspace).sort((a, b) => a.at - b.at);
}

export function keptFilesOf(workspace: Workspace, id: string): KeptFiles[] {
  return readKept(workspace).filter(({ item, name }) => item === id && existsSync(pathOf(workspace, name)));
}

/** Has `fill` put files in a new folder. The record comes first, so that no crash leaves files that nothing names. */
export async function keepFiles(
  workspace: Workspace,
  item: string,
  paths: string[],
  fill: (folder: string) => Promise<void>,
): Promise<void> {
  let number = 1;
  while (existsSync(pathOf(workspace, `${item}-${number}`))) number++;
  const name = `${item}-${number}`;
  const kept = { name, item, at: workspace.now(), paths: paths.slice(0, 100), count: paths.length };
  stored.keptFiles.at(name).write(workspace, kept);
  await fill(pathOf(workspace, name));
}

export function listKept({ paths, count }: Pick<KeptFiles, "paths" | "count">, most = 3): string {
  const named = paths.slice(0, most).map((path) => oneLine(path, 80));
  return named.join(", ") + (count > named.length ? ` and ${count - named.length} more` : "");
}

export function removalTime({ warnedAt }: KeptFiles): number | undefined {
  return warnedAt === undefined ? undefined : warnedAt + BOUNDS.notice;
}

/**
 * Keeps .heartbeat/kept/ within bounds, oldest first. A folder goes only a week after the owner was told that it would,
 * and never while its item is open.
 */
export async function cleanUpKeptFiles(workspace: Workspace, isOpen: (id: string) => boolean): Promise<void> {
  const now = workspace.now();
  // The outbox gives up on an old message, so a warning that has not gone out is made anew, with a new week.
  const unsent = readOutbox(workspace).filter(({ text }) => text.startsWith(WARNING));
  const expiring: KeptFiles[] = [];
  let total = 0;
  for (const kept of readKept(workspace).reverse()) {
    const path = pathOf(workspace, kept.name);
    if (isOpen(kept.item)) continue;
    const isTold = !unsent.some(({ text }) => text.includes(`${keptFolder(kept.name)}:`));
    const isDue = isTold && now >= (removalTime(kept) ?? Number.POSITIVE_INFINITY);
    if (!existsSync(path) || (isDue && (await removeFolder(path)))) stored.keptFiles.at(kept.name).remove(workspace);
    else if (!isTold) expiring.push(kept);
    else if (kept.warnedAt === undefined) {
      total += await sizeOf(path);
      if (now - kept.at > BOUNDS.age || total > BOUNDS.bytes) expiring.push(kept);
    }
  }
  if (expiring.length === 0) return;
  const lines = expiring.map((kept) => `${keptFolder(kept.name)}: ${listKept(kept)}`);
  notify(workspace, { kind: "message", text: [WARNING, ...lines].join("\n") });
  for (const kept of expiring) stored.keptFiles.at(kept.name).write(workspace, { ...kept, warnedAt: now });
  for (const message of unsent) removeMessage(workspace, message);
}
