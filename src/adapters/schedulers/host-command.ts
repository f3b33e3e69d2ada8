import { HeartbeatError } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { describeEnding, type Program, type Run, runProgram, succeeded } from "../../workspace/run-program.js";
import type { Workspace } from "../../workspace/workspace.js";

const TIMEOUT = 30 * SECOND;

/** Its output is not masked: the owner's crontab is read through here and written back. */
export function tryHostCommand(workspace: Workspace, command: Program["command"], input = ""): Promise<Run> {
  return runProgram(
    { ...workspace, mask: String },
    { command, input, purpose: "host", timeoutMs: TIMEOUT, env: { ...workspace.env, LC_ALL: "C" } },
  );
}

export function refusalOf(command: string[], { ending, stderr }: Run): HeartbeatError {
  const remedy = 'Choose another with --scheduler, or keep "heartbeat run" going.';
  return new HeartbeatError(
    "host",
    `"${command.join(" ")}" ${describeEnding(ending, TIMEOUT)}. ${oneLine(stderr)}`.trim(),
    remedy,
  );
}

export async function hostCommand(workspace: Workspace, command: Program["command"], input = ""): Promise<void> {
  const run = await tryHostCommand(workspace, command, input);
  if (!succeeded(run.ending)) throw refusalOf(command, run);
}
