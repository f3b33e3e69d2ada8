import type { Transcript } from "../workspace/journal/transcript.js";
import { describeEnding, runProgram, shell, succeeded } from "../workspace/run-program.js";
import { readCommandInput } from "../workspace/state/command-inputs.js";
import type { Outcome } from "../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../workspace/workspace.js";
import type { Claim } from "./claim.js";
import { verify } from "./verify.js";

export async function runCommand(workspace: Workspace, claim: Claim, transcript: Transcript): Promise<Outcome> {
  const { item } = claim;
  const timeoutMs = claim.snapshot.settings.timeout;
  transcript.note(`$ ${item.run}`);
  const { ending, output } = await runProgram(workspace, {
    command: shell(item.run ?? ""),
    purpose: `work/${item.id}`,
    env: {
      ...workspace.env,
      HEARTBEAT_DIR: workspace.dir,
      HEARTBEAT_ITEM: item.id,
      HEARTBEAT_REPO: resolvePath(workspace, item.repo ?? "."),
    },
    input: item.prompt && `${readCommandInput(workspace, item.id, item.prompt)}\n`,
    timeoutMs,
    transcript,
  });
  if (ending.state === "stopped") return { state: "interrupted", summary: "It was stopped." };
  if (!succeeded(ending))
    return { state: "failed", summary: `The command ${describeEnding(ending, timeoutMs)}.\n${output}` };
  const refusal = await verify(workspace, claim, transcript);
  // The same command would do the same again, so its retry waits like that of any failure.
  if (refusal) return refusal.state === "rejected" ? { ...refusal, state: "failed" } : refusal;
  return { state: "done", summary: output.trim() ? output : "It exited with 0 and printed nothing." };
}
