import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { explain } from "../../system/error.js";
import { MINUTE } from "../../system/time/duration.js";
import { clearAlert, isRaised, raiseTrouble } from "../alerts/alerts.js";
import { record } from "../journal/journal.js";
import { QUEUE_FILE } from "../queue-file.js";
import { stateFolder } from "../state/state.js";
import { type Stored, stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { type Git, gitOf } from "./git.js";

/** Changes that are on disk and not yet in git. It is written first, so a crash or a refusal loses no commit. */
export type PendingCommit = Stored<"pendingCommit">;

const TROUBLE = "commit";

export function writePendingCommit(workspace: Workspace, ...parts: (PendingCommit | undefined)[]): void {
  const timedOutAt = parts.find((part) => part?.timedOutAt)?.timedOutAt;
  const all = (key: "subjects" | "items" | "paths"): string[] => [
    ...new Set(parts.flatMap((part) => part?.[key] ?? [])),
  ];
  if (!parts.some(Boolean)) stored.pendingCommit.remove(workspace);
  else
    stored.pendingCommit.write(workspace, {
      subjects: all("subjects"),
      items: all("items"),
      paths: all("paths"),
      timedOutAt,
    });
}

/** The files at or below these paths that differ from HEAD, relative to the repository's root. */
export async function changedFiles(git: Git, paths: string[]): Promise<string[]> {
  // With --branch there is always output, and simple-git then does not linger for more.
  const status = await git("status", "--porcelain", "--branch", "-z", "--no-renames", "-uall", "--", ...paths);
  return status
    .split("\0")
    .slice(1, -1)
    .map((line) => line.slice(3));
}

export function messageOf({ subjects, items }: PendingCommit): string {
  const subject = subjects.length > 1 ? `${subjects[0]} (and ${subjects.length - 1} more)` : subjects[0];
  const trailers = items.map((id) => `Heartbeat-Item: ${id}`);
  return [subject, subjects.length > 1 ? subjects.join("\n") : "", trailers.join("\n")].filter(Boolean).join("\n\n");
}

/** Commits these paths and nothing else that is staged. Gives the new commit, if there was anything to commit. */
export async function commitOnly(
  workspace: Workspace,
  git: Git,
  paths: string[],
  message: string,
  isTracked = false,
): Promise<string | undefined> {
  const changed = isTracked ? paths : await changedFiles(git, paths);
  // git refuses a path that matches nothing, such as a note that came and went between two commits.
  const present = paths.filter((path) => changed.some((file) => `/${file}/`.includes(`/${path}/`)));
  if (present.length === 0) return undefined;
  const file = join(stateFolder(workspace), "commit-message");
  writeFileSync(file, `${workspace.mask(message)}\n`);
  for (let tries = isRaised(workspace, TROUBLE) ? 1 : 10; ; await sleep(200)) {
    try {
      if (!isTracked) await git("add", "--verbose", "--all", "--", ...present);
      const summary = await git("commit", "--only", `--file=${file}`, "--", ...present);
      return /^\[.*? ([\da-f]{40,})\]/.exec(summary)?.[1] ?? (await git("rev-parse", "HEAD"));
    } catch (error) {
      if (isTracked && /did not match any file|nothing .*to commit|no changes added/.test(explain(error)))
        return commitOnly(workspace, git, paths, message);
      if (--tries === 0 || !explain(error).includes(".lock'")) throw error;
    }
  }
}

/** Makes the commit that is pending. When git refuses, it stays pending, and the owner is told once. */
export async function commitPending(workspace: Workspace): Promise<void> {
  const pending = stored.pendingCommit.read(workspace);
  // A hook that hangs would otherwise cost its whole timeout at every change.
  if (!pending || Math.abs(workspace.now() - (pending.timedOutAt ?? 0)) < 4 * MINUTE) return;
  try {
    const message = messageOf(pending);
    const commit = await commitOnly(
      workspace,
      gitOf(workspace, { purpose: "queue" }),
      pending.paths,
      message,
      pending.paths.join() === QUEUE_FILE,
    );
    if (commit) record(workspace, { type: "commit", commit, items: pending.items, text: message.split("\n")[0] ?? "" });
    writePendingCommit(workspace);
    clearAlert(workspace, TROUBLE);
  } catch (error) {
    const cause = explain(error).trim();
    if (cause.includes("timed out")) writePendingCommit(workspace, { ...pending, timedOutAt: workspace.now() });
    const lock = /'([^']+\.lock)'/.exec(cause)?.[1];
    const remedy = lock
      ? `${lock} is in the way. If no git is running there, delete it.`
      : `If a git hook refuses them, mend it. ${cause}`;
    raiseTrouble(workspace, TROUBLE, `Changes are saved but not committed; each pulse tries again. ${remedy}`);
  }
}

/** Commits files that heartbeat has written beside the queue. */
export function commitPaths(workspace: Workspace, subject: string, paths: string[]): Promise<void> {
  if (paths.length > 0)
    writePendingCommit(workspace, stored.pendingCommit.read(workspace), { subjects: [subject], items: [], paths });
  return commitPending(workspace);
}
