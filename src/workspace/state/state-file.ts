import { existsSync, renameSync, unlinkSync } from "node:fs";
import { listFolder, readBytes, unlessMissing, writeAtomically } from "../../system/files/files.js";
import type { Shape } from "../../system/shape.js";
import { parseObject } from "../../system/text/json-lines.js";
import type { Workspace } from "../workspace.js";
import { backupPath, backupPathToWrite, refuseNewer, STATE_VERSION, stateFolder, statePath } from "./state.js";

/** For a cache, whose loss costs nothing, and which is therefore not worth waiting for the disk. */
export const REBUILT = "It is rebuilt.";

interface Declaration<T> {
  /** The module in src/ that alone writes and removes it. */
  writer: string;
  ifLost: string;
  /** It has a second copy, which is read if the first is missing or damaged. */
  backedUp?: boolean;
  /** What a damaged file with no copy counts as, for as long as it is there. */
  ifDamaged?: NoInfer<T>;
}

export interface Damage {
  name: string;
  consequence: string;
}

/** The files that this process has found damaged, by path. A reader changes nothing, so they wait here for a writer. */
const damaged = new Map<string, Damage>();

function setAside(path: string): void {
  if (damaged.delete(path)) unlessMissing(() => renameSync(path, `${path}.damaged`));
}

export function damageFound(workspace: Workspace): Damage[] {
  return [...damaged].flatMap(([path, damage]) => (path.startsWith(`${statePath(workspace)}/`) ? damage : []));
}

export function setAsideDamaged(workspace: Workspace): void {
  for (const { name } of damageFound(workspace)) setAside(statePath(workspace, name));
}

/** One file, `.heartbeat/NAME.json`. */
export function stateFile<T>(name: string, shape: Shape<T>, declaration: Declaration<T>) {
  const file = `${name}.json`;
  const { backedUp, ifDamaged, ifLost } = declaration;
  const copyIn = (workspace: Workspace): string | undefined => (backedUp ? backupPath(workspace, file) : undefined);
  const parse = (bytes: Buffer | undefined): T | undefined => {
    const { version, data } = (bytes && parseObject(bytes.toString())) ?? {};
    refuseNewer(version, `.heartbeat/${file}`);
    return shape(data) ? data : undefined;
  };
  return {
    name,
    shape,
    ...declaration,
    exists: (workspace: Workspace): boolean =>
      existsSync(statePath(workspace, file)) || existsSync(copyIn(workspace) ?? ""),
    read(workspace: Workspace): T | undefined {
      const path = statePath(workspace, file);
      const bytes = readBytes(path);
      const data = parse(bytes);
      damaged.delete(path);
      if (data !== undefined) return data;
      const copyPath = copyIn(workspace);
      const copy = copyPath ? parse(readBytes(copyPath)) : undefined;
      if (bytes && copy === undefined && ifDamaged) return ifDamaged;
      if (bytes)
        damaged.set(path, { name: file, consequence: copy === undefined ? ifLost : "Its second copy is used." });
      return copy;
    },
    write(workspace: Workspace, data: T): void {
      stateFolder(workspace);
      setAside(statePath(workspace, file));
      const content = `${JSON.stringify({ version: STATE_VERSION, data })}\n`;
      // The copy goes first, so that after a crash it is never the older of the two.
      const copy = backedUp && backupPathToWrite(workspace, file);
      if (copy) writeAtomically(copy, content, { durable: false });
      writeAtomically(statePath(workspace, file), content, { durable: ifLost !== REBUILT });
    },
    remove(workspace: Workspace): void {
      // The copy goes first. Left alone by a crash, it would bring the file back.
      for (const path of [copyIn(workspace), statePath(workspace, file)])
        if (path) unlessMissing(() => unlinkSync(path));
    },
  };
}

/** A folder of files of one kind, `.heartbeat/NAME/KEY.json`. */
export function stateFiles<T>(name: string, shape: Shape<T>, declaration: Declaration<T>) {
  const at = (key: string) => stateFile(`${name}/${key}`, shape, declaration);
  const keys = (workspace: Workspace): string[] => {
    const keysIn = (folder: string | undefined): string[] =>
      (folder ? listFolder(folder) : []).flatMap((file) => (file.endsWith(".json") ? file.slice(0, -5) : []));
    const own = new Set(keysIn(statePath(workspace, name)));
    const copies = keysIn(declaration.backedUp ? backupPath(workspace, name) : undefined);
    return [...own, ...copies.filter((key) => !own.has(key) && at(key).read(workspace) !== undefined)].sort();
  };
  const readAll = (workspace: Workspace): T[] => keys(workspace).flatMap((key) => at(key).read(workspace) ?? []);
  return { name, shape, ...declaration, at, keys, readAll };
}
