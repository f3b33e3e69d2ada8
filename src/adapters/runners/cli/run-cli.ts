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
  const isAgent = tools.length > 0 || purpose.startsWith("work/");
  const sandbox = isAgent && (await sandboxFor(workspace, settings, hasOwnSandbox(runner, request.sandbox)));
  if (!sandbox) return runProgram(workspace, program);
  const wrap = await wrapperOf(workspace, settings, sandbox, cwd);
  // The runner has chosen its environment, which may hold a key that its own setting names.
  return runProgram(workspace, { ...wrap(program), env: own.env });
}
