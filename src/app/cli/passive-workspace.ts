import { catchUp, markIfPassive } from "../../queue/sync/passive-clone.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Invocation, workspaceOf } from "./invocation.js";
import { warn } from "./print.js";

/** For a command that runs and sends nothing, and so works in a laptop's clone that has no secrets. */
export async function workspaceToEdit(invocation: Pick<Invocation, "dir">): Promise<Workspace> {
  return markIfPassive(await workspaceOf(invocation));
}

/** The same, for one that only reads. No pulse keeps such a clone fresh, so that is done here. */
export async function workspaceToRead(invocation: Pick<Invocation, "dir">): Promise<Workspace> {
  const workspace = await workspaceToEdit(invocation);
  const remark = await catchUp(workspace);
  if (remark) warn(remark);
  return workspace;
}
