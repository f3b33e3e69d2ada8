import { tryPredicate } from "../adapters/predicates/run.js";
import { agentEnvironment } from "../adapters/runners/cli/environment.js";
import { sandboxFor, wrapperOf } from "../adapters/sandbox/sandbox.js";
import { raisingPredicate } from "../queue/readiness/origin.js";
import { clipStart } from "../system/text/text.js";
import type { Transcript } from "../workspace/journal/transcript.js";
import { describeEnding, type Program, runProgram, shell, succeeded } from "../workspace/run-program.js";
import { parseSource } from "../workspace/source.js";
import type { Outcome } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import { watched } from "./agent/watched.js";
import type { Claim } from "./claim.js";

/** Runs the item's checks, in `tree` if it has one. Gives the outcome if they do not show it done. */
export async function verify(
  workspace: Workspace,
  claim: Claim,
  transcript: Transcript,
  tree?: string,
): Promise<Outcome | undefined> {
  const { item, snapshot } = claim;
  if (!item.verify && !raisingPredicate(workspace, item.source)?.header.verify) return undefined;
  if (!tree) return runChecks(workspace, claim, transcript);
  const sandbox = await sandboxFor(workspace, snapshot.settings);
  const wrap = sandbox && (await wrapperOf(workspace, snapshot.settings, sandbox, tree));
  return watched(workspace, claim, { cwd: tree, transcript, sandbox }, () =>
    runChecks(workspace, claim, transcript, tree, wrap),
  );
}

async function runChecks(
  workspace: Workspace,
  { item, snapshot }: Claim,
  transcript: Transcript,
  tree?: string,
  wrap = (program: Program): Program => program,
): Promise<Outcome | undefined> {
  const { settings } = snapshot;
  const purpose = `work/${item.id}`;
  if (item.verify) {
    transcript.note(`$ ${item.verify}`);
    const { ending, output } = await runProgram(
      workspace,
      wrap({
        command: shell(item.verify),
        purpose,
        timeoutMs: settings.timeout,
        transcript,
        // In an agent's tree the check runs the agent's code, which gets no more secrets than the agent did.
        ...(tree && { cwd: tree, env: { ...agentEnvironment(workspace, settings), HEARTBEAT_DIR: workspace.dir } }),
      }),
    );
    if (ending.state === "stopped") return { state: "interrupted", summary: "It was stopped." };
    const summary = `The check "${item.verify}" ${describeEnding(ending, settings.timeout)}.\n${clipStart(output, 8000)}`;
    if (!succeeded(ending)) return { state: "rejected", summary };
  }

  const predicate = raisingPredicate(workspace, item.source);
  if (!predicate?.header.verify) return undefined;
  const result = await tryPredicate(workspace, predicate, { purpose, tree, wrap });
  transcript.note(`${predicate.name}: ${JSON.stringify(result)}`);
  if (workspace.signal?.aborted) return { state: "interrupted", summary: "It was stopped." };
  if (result.state === "broken")
    return { state: "failed", summary: `${predicate.name} could not check it. ${result.cause}` };
  const key = parseSource(item.source)?.key;
  const still = result.state === "work" ? result.findings.find((finding) => finding.key === key) : undefined;
  return still && { state: "rejected", summary: `${predicate.name} still reports it.\n${still.evidence}` };
}
