import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stateFolder } from "../../../workspace/state/state.js";
import type { Workspace } from "../../../workspace/workspace.js";

export interface ScratchFiles {
  folder: string;
  prefix: string;
  schema: string;
  /** Gives the new file's path. */
  write(name: string, content: string): string;
}

/** Hands a CLI its prefix and schema as files, because arguments are limited in length and show in ps. */
export async function withFiles<T>(
  workspace: Workspace,
  { prefix, schema }: { prefix: string; schema: object },
  act: (files: ScratchFiles) => Promise<T>,
): Promise<T> {
  const folder = mkdtempSync(join(stateFolder(workspace, "scratch"), "call-"));
  const write = (name: string, content: string): string => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode: 0o600 });
    return path;
  };
  try {
    return await act({
      folder,
      write,
      prefix: write("prefix.md", prefix),
      schema: write("schema.json", JSON.stringify(schema)),
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
