import { setMaxListeners } from "node:events";
import { constants } from "node:os";
import { findWorkspace, openWorkspace, type Workspace } from "../../workspace/workspace.js";

/** What was typed, once commander has checked it. */
export interface Invocation<Options = object> {
  /** The value of -C. */
  dir: string | undefined;
  args: string[];
  options: Options & { json?: boolean };
}

export async function workspaceOf({ dir }: Pick<Invocation, "dir">): Promise<Workspace> {
  return openWorkspace(findWorkspace(dir));
}

/**
 * For a command that starts other programs. They lead process groups of their own, which Ctrl-C does not
 * reach, so the first signal ends them in good order. A second one ends this process at once.
 */
export async function stoppableWorkspaceOf({ dir }: Pick<Invocation, "dir">, exitCode?: number): Promise<Workspace> {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(signal, () => {
      process.exitCode = exitCode ?? 128 + constants.signals[signal];
      stop.abort();
    });
  }
  setMaxListeners(0, stop.signal);
  return openWorkspace(findWorkspace(dir), { signal: stop.signal });
}
