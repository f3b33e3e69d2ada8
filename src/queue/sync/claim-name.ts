import { hostName } from "../../system/host-name.js";
import { noteNameOurs, noteNameTaken } from "../../workspace/git/connection.js";
import { decideName, folderOf, readClone, rememberMark } from "../../workspace/git/machine.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readHosts, recordWithMachine } from "../../workspace/state/hosts.js";
import type { Workspace } from "../../workspace/workspace.js";
import { usableSnapshot } from "../store/snapshot.js";

/** By their path in the workspace. Null removes one. */
export type Files = Record<string, string | Buffer | null>;

function isWorkingAs(workspace: Workspace, name: string): boolean {
  const items = usableSnapshot(workspace)?.queue.items ?? [];
  return items.some(
    ({ status }) => status?.name === "running" && status.host === name && (status.until ?? 0) > workspace.now(),
  );
}

/** Whether this clone may use its host's name, going by the checkout. If not, the owner is told. */
export async function checkName(workspace: Workspace, settings: Settings): Promise<boolean> {
  const name = hostName(workspace.env);
  const held = readHosts(workspace, settings).get(name)?.machine;
  const isTaken = decideName(await readClone(workspace), held, () => isWorkingAs(workspace, name)) === "taken";
  if (isTaken) noteNameTaken(workspace, name, folderOf(held ?? ""));
  else noteNameOurs(workspace);
  return !isTaken;
}

/** The files of a change, with this clone's mark in its host's record. It holds the name once they are pushed. */
export async function withMark(workspace: Workspace, settings: Settings, files: Files = {}): Promise<Files> {
  const name = hostName(workspace.env);
  const held = readHosts(workspace, settings).get(name)?.machine;
  const clone = await readClone(workspace);
  if (held === clone.mark) return files;
  await rememberMark(workspace, clone, held);
  const path = `hosts/${name}.json`;
  return { ...files, [path]: recordWithMachine(workspace, settings, clone.mark, files[path]) };
}
