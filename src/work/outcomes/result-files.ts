import { isUtf8 } from "node:buffer";
import { lstatSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { planFile, RESULT_MARK, readText, resultFile } from "../../queue/progress/results.js";
import { oneLine, printable } from "../../system/text/text.js";
import { changedFiles } from "../../workspace/git/commits.js";
import { gitOf, repositoryOf } from "../../workspace/git/git.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

const LINE_LENGTH = 300;

/** The line for the item's `result`, and the files that hold what does not fit there. */
export function resultOf(
  workspace: Workspace,
  id: string,
  outcome: Outcome,
): { line: string; files: Record<string, string> } {
  const text = printable(outcome.summary).trim();
  const line = oneLine(text, LINE_LENGTH);
  if (outcome.state === "advanced" && outcome.plan !== undefined) {
    return { line: `${line} (${planFile(id)})`, files: { [planFile(id)]: `${outcome.plan.trimEnd()}\n` } };
  }
  if (text.length <= LINE_LENGTH && text.split("\n").length <= 2) return { line, files: {} };
  // A worker may have chosen the same name for its own work, which must not be written over.
  const own = readText(workspace, resultFile(id))?.split(RESULT_MARK, 1)[0] ?? "";
  const content = `${own.trimEnd()}${own.trim() ? "\n\n" : ""}${RESULT_MARK}\n${text}\n`;
  return { line: `${line} (${resultFile(id)})`, files: { [resultFile(id)]: content } };
}

/** Masks what commands have left in results/, which is about to be committed. */
export async function maskResults(workspace: Workspace): Promise<void> {
  const { root } = await repositoryOf(workspace);
  for (const file of await changedFiles(gitOf(workspace), ["results"])) {
    const path = join(root, file);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const bytes = stats?.isFile() && stats.size < 2 ** 26 ? readFileSync(path) : undefined;
    const text = bytes && isUtf8(bytes) ? bytes.toString() : "";
    const masked = workspace.mask(text);
    if (masked !== text) writeFileSync(path, masked);
  }
}
