import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { refuse } from "../../system/error.js";
import { readBytes, writeAtomically } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { packageVersion } from "../../system/installation.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { commitPending, writePendingCommit } from "../git/commits.js";
import { refuseUnfinished } from "../git/git.js";
import { withRepository } from "../git/repository-lock.js";
import { logOf } from "../journal/log.js";
import { statePath } from "../state/state.js";
import { PROMPT_RECORD, stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { type Copy, fingerprint, formatPromptRecord, readCopies, readPromptRecord } from "./copies.js";

/** How the subject of an update's commit begins. */
export const PROMPTS_UPDATED = "Update the prompts to heartbeat";

/** Notes that the workspace is given the shipped text of these. */
export function recordCopies(workspace: Workspace, copies: Copy[]): void {
  const record = readPromptRecord(workspace);
  for (const { name, shipped } of copies) {
    const print = fingerprint(shipped);
    const earlier = record[name]?.given.filter((each) => each !== print) ?? [];
    record[name] = { version: packageVersion(), given: [...earlier, print] };
  }
  writeAtomically(join(workspace.dir, PROMPT_RECORD.file), formatPromptRecord(record));
}

/** The commit is noted first and the record next, so that a crash leaves no file that looks like the owner's. */
async function takeShipped(workspace: Workspace, copies: Copy[], subject: string): Promise<void> {
  const written = copies.filter(({ state }) => state !== "current");
  const paths = [PROMPT_RECORD.file, ...written.map(({ name }) => `prompts/${name}`)];
  writePendingCommit(workspace, stored.pendingCommit.read(workspace), { subjects: [subject], items: [], paths });
  recordCopies(workspace, copies);
  for (const { name, shipped, text } of written) {
    const content = text?.includes("\r\n") ? shipped.replace(/\r?\n/g, "\r\n") : shipped;
    writeAtomically(join(workspace.dir, "prompts", name), content);
  }
  await commitPending(workspace);
}

function dueCopies(workspace: Workspace): Copy[] {
  if (!existsSync(join(workspace.dir, "prompts"))) return [];
  // One that was brought up to date by hand is only recorded, so that it follows from now on.
  return readCopies(workspace).filter(
    ({ state, hasUpdate }) => state === "outdated" || state === "new" || (state === "current" && hasUpdate),
  );
}

/** Brings the prompts that the owner has not changed up to the installed version. Gives their names. */
export async function updatePrompts(workspace: Workspace): Promise<string[]> {
  if (dueCopies(workspace).length === 0) return [];
  return withRepository(workspace, async () => {
    await refuseUnfinished(workspace);
    const due = dueCopies(workspace);
    if (due.length > 0) await takeShipped(workspace, due, `${PROMPTS_UPDATED} ${packageVersion()}`);
    return due.flatMap(({ name, state }) => (state === "current" ? [] : name));
  });
}

/** As a stage. Work can go on with the prompts as they are, so a failure is only logged. */
export async function followPrompts(workspace: Workspace): Promise<boolean> {
  try {
    return (await updatePrompts(workspace)).length > 0;
  } catch (error) {
    logOf(workspace).warn({ err: error }, "The prompts could not be updated");
    return false;
  }
}

/** Takes `tick`, `tick.md`, `prompts/tick.md`, and a profile's bare name. */
export function findCopy(workspace: Workspace, typed: string): Copy {
  const name = `${typed.replace(/^(.*\/)?prompts\/|^\.\//, "").replace(/\.md$/, "")}.md`;
  const copies = readCopies(workspace);
  const copy = copies.find((each) => each.name === name) ?? copies.find((each) => each.name === `agents/${name}`);
  const names = copies.map((each) => each.name);
  return copy ?? refuse("usage", `Heartbeat ships no prompts/${name}.`, didYouMean(name, names));
}

/** Puts the shipped text in place of the owner's. Gives the path where theirs is kept. */
export function resetPrompt(workspace: Workspace, typed: string): Promise<string | undefined> {
  return withRepository(workspace, async () => {
    await refuseUnfinished(workspace);
    const copy = findCopy(workspace, typed);
    const path = `prompts/${copy.name}`;
    if (copy.state === "linked")
      refuse("usage", `${path} is reached through a link, so it may be shared.`, "Remove the link first.");
    if (copy.state === "newer")
      refuse("usage", `${path} is unchanged, and from a newer heartbeat.`, "Upgrade heartbeat on this host.");
    const own = copy.state === "changed" ? readBytes(join(workspace.dir, path)) : undefined;
    const kept = own && statePath(workspace, "replaced-prompts", `${hashOf(own).slice(0, 8)}-${basename(path)}`);
    if (kept) writeAtomically(kept, own);
    await takeShipped(workspace, [copy], `Take the shipped ${path}`);
    return kept;
  });
}
