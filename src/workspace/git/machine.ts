import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { unescape as unescapeQuery } from "node:querystring";
import { readBytes, writeAtomically } from "../../system/files/files.js";
import { hashOf, randomToken } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import { repositoryOf } from "./git.js";

// A host's name belongs to the clone whose mark is in hosts/NAME.json. The mark changes with each boot, so of two copies
// of one disk, the first to push leaves a mark that the other has never made.

export interface Clone {
  /** The machine, its boot, the clone and its folder, with spaces between. */
  mark: string;
  /** The marks that it has put in a record, or tried to. */
  earlier: string[];
}

function systemId(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

/** It is kept with git's files, because it must last as long as the clone and no longer. */
async function notesPath(workspace: Workspace): Promise<string> {
  return join((await repositoryOf(workspace)).gitDir, "heartbeat-clone");
}

export async function readClone(workspace: Workspace): Promise<Clone> {
  const earlier = String(readBytes(await notesPath(workspace)) ?? "")
    .split("\n")
    .filter(Boolean);
  const fixed = workspace.env.HEARTBEAT_MACHINE;
  if (fixed) return { mark: hashOf(fixed), earlier };
  const machine = process.platform === "darwin" ? statSync(homedir()).birthtimeMs : systemId("/etc/machine-id");
  const token = earlier.at(-1)?.split(" ")[2] ?? randomToken();
  const boot = systemId("/proc/sys/kernel/random/boot_id");
  return { mark: [hashOf(machine), boot ? hashOf(boot) : "-", token, encodeURI(workspace.dir)].join(" "), earlier };
}

/** Call it before the mark is pushed, so that a crash cannot leave one that this clone does not know. */
export async function rememberMark(workspace: Workspace, { mark, earlier }: Clone, held?: string): Promise<void> {
  const kept = [...earlier.filter((each) => each === held && each !== mark), mark];
  writeAtomically(await notesPath(workspace), `${kept.join("\n")}\n`);
}

/** Whether a new clone looks like the successor of the one that left `held`: at its path, or beside its remains. */
function succeeds({ mark, earlier }: Clone, held: string): boolean {
  const [machine, boot, , dir] = mark.split(" ");
  const [oldMachine, oldBoot, , oldDir] = held.split(" ");
  if (earlier.length > 0 || !oldDir || machine !== oldMachine) return false;
  return (
    dir === oldDir || (boot !== "-" && boot === oldBoot && !existsSync(join(folderOf(held) ?? "", "HEARTBEAT.md")))
  );
}

export function folderOf(mark: string): string | undefined {
  const dir = mark.split(" ")[3];
  return dir && unescapeQuery(dir);
}

/**
 * A successor may be a twin after all. Then the other one finds its mark gone and stops, so it is enough not to take the
 * name while work is under way in it.
 */
export function decideName(clone: Clone, held: string | undefined, isBusy: () => boolean): "ours" | "claim" | "taken" {
  if (held === clone.mark) return "ours";
  if (held === undefined || clone.earlier.includes(held)) return "claim";
  return succeeds(clone, held) && !isBusy() ? "claim" : "taken";
}
