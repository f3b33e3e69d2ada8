import { existsSync, renameSync, rmSync } from "node:fs";
import { listFolder, readBytes, unlessMissing, writeAtomically } from "../../system/files/files.js";
import type { Shape } from "../../system/shape.js";
import { parseObject } from "../../system/text/json-lines.js";
import type { Workspace } from "../workspace.js";
import { refuseNewer, STATE_VERSION, stateFolder, statePath } from "./state.js";

/** For a cache, whose loss costs nothing, and which is therefore not worth waiting for the disk. */
export const REBUILT = "It is rebuilt.";

interface Declaration {
  /** The module in src/ that alone writes and removes it. */
  writer: string;
  ifLost: string;
}

/** The files that this process has found damaged. A reader changes nothing, so they wait here for a writer. */
const damaged = new Set<string>();

export function setAsideDamaged(workspace: Workspace): void {
  for (const path of [...damaged].filter((each) => each.startsWith(statePath(workspace)))) setAside(path);
}

function setAside(path: string): void {
  if (damaged.delete(path)) unlessMissing(() => renameSync(path, `${path}.damaged`));
}

/** One file, `.heartbeat/NAME.json`. */
export function stateFile<T>(name: string, shape: Shape<T>, declaration: Declaration) {
  const pathIn = (workspace: Workspace): string => statePath(workspace, `${name}.json`);
  return {
    name,
    shape,
    ...declaration,
    exists: (workspace: Workspace): boolean => existsSync(pathIn(workspace)),
    remove: (workspace: Workspace): void => rmSync(pathIn(workspace), { force: true }),
    read(workspace: Workspace): T | undefined {
      const bytes = readBytes(pathIn(workspace));
      damaged.delete(pathIn(workspace));
      if (!bytes) return undefined;
      const { version, data } = parseObject(bytes.toString()) ?? {};
      refuseNewer(version, `.heartbeat/${name}.json`);
      if (shape(data)) return data;
      damaged.add(pathIn(workspace));
      return undefined;
    },
    write(workspace: Workspace, data: T): void {
      stateFolder(workspace);
      setAside(pathIn(workspace));
      const content = `${JSON.stringify({ version: STATE_VERSION, data })}\n`;
      writeAtomically(pathIn(workspace), content, { durable: declaration.ifLost !== REBUILT });
    },
  };
}

/** A folder of files of one kind, `.heartbeat/NAME/KEY.json`. */
export function stateFiles<T>(name: string, shape: Shape<T>, declaration: Declaration) {
  const at = (key: string) => stateFile(`${name}/${key}`, shape, declaration);
  const keys = (workspace: Workspace): string[] =>
    listFolder(statePath(workspace, name)).flatMap((file) => (file.endsWith(".json") ? file.slice(0, -5) : []));
  const readAll = (workspace: Workspace): T[] => keys(workspace).flatMap((key) => at(key).read(workspace) ?? []);
  return { name, shape, ...declaration, at, keys, readAll };
}
