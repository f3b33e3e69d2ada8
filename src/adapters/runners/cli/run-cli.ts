import { type Program, type Run, runProgram } from "../../../workspace/run-program.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";
import { hasOwnSandbox, sandboxFor, wrapperOf } from "../../sandbox/sandbox.js";
import type { RunnerRequest } from "../runner.js";

/** Starts an agent's CLI: in the workspace's sandbox, unless it only decides and has no tools. */
export async function runCli(
  workspace: Workspace,
  request: RunnerRequest,
  own: Pick<Program, "command" | "input"> & { env: Environment },
): Promise<Run> {
  const { settings, runner, tools, cwd, purpose } = request;
  const program = { ...request, ...own };
  const isAgent = tools.length > 0 || request.setup.mcpServers.length > 0 || purpose.startsWith("work/");
  const sandbox = isAgent && (await sandboxFor(workspace, settings, hasOwnSandbox(runner, request.sandbox)));
  if (!sandbox) return runProgram(workspace, program);
  const wrap = await wrapperOf(workspace, settings, sandbox, cwd, request.writable);
  // The runner has chosen its environment, which may hold a key that its own setting names.
  return runProgram(workspace, { ...wrap(program), env: own.env });
}

/** The prompt, with a word on why it comes again if the conversation goes on. */
export function promptOf({ tail, resume }: RunnerRequest): string {
  const again =
    "You were stopped at a limit, and now have a new allowance. Go on from where you were. Your files were kept, apart from installed packages and what git ignores.";
  return resume ? `${again}\n\n${tail}` : tail;
}

/** A CLI reports the cost of the whole conversation, of which the earlier part has been booked. */
export function costOfThisRun({ resume }: RunnerRequest, total: number | undefined): number | undefined {
  return total !== undefined && resume && total >= resume.spent ? total - resume.spent : total;
}
