import { boundaryOf, sealedFolders } from "../../adapters/sandbox/boundary.js";
import type { Sandbox } from "../../adapters/sandbox/sandbox.js";
import type { Transcript } from "../../workspace/journal/transcript.js";
import { endWatch, startWatch } from "../../workspace/state/control-files.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";

interface Place {
  cwd: string;
  transcript: Transcript;
  sandbox: Sandbox | undefined;
}

/** Runs an agent or its check, and tells the owner of any control file that it may have changed. */
export async function watched<T>(
  workspace: Workspace,
  { item }: Claim,
  { cwd, transcript, sandbox }: Place,
  act: () => Promise<T>,
): Promise<T> {
  const sealed = sandbox ? sealedFolders(await boundaryOf(workspace, cwd)) : [];
  const watch = await startWatch(workspace, item, sealed);
  try {
    return await act();
  } finally {
    const report = await endWatch(workspace, item.id, watch);
    if (report) transcript.note(report);
  }
}
