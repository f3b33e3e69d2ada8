import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { describeEnding, runProgram, succeeded } from "../../workspace/run-program.js";
import type { Workspace } from "../../workspace/workspace.js";

/** Runs `gh pr` for an item, and gives what it printed. */
export async function ghPr(
  workspace: Workspace,
  id: string,
  args: string[],
  options: { cwd?: string; input?: string } = {},
): Promise<string> {
  const run = await runProgram(workspace, {
    command: ["gh", "pr", ...args],
    ...options,
    purpose: `work/${id}`,
    timeoutMs: MINUTE,
  });
  if (succeeded(run.ending)) return run.stdout;
  // After a crash the pull request may be there already, and gh then names it in its complaint.
  if (/already exists/.test(run.stderr)) return run.stderr;
  throw new Error(`gh ${args[0]} failed: ${oneLine(run.stderr) || `it ${describeEnding(run.ending, MINUTE)}`}`);
}
