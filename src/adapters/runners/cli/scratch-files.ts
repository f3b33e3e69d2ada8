import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stateFolder } from "../../../workspace/state/state.js";
import type { Workspace } from "../../../workspace/workspace.js";

/** Hands a CLI its prefix and schema as files, because arguments are limited in length and show in ps. */
export async function withFiles<T>(
  workspace: Workspace,
  { prefix, schema }: { prefix: string; schema: object },
  act: (files: { prefix: string; schema: string }) => Promise<T>,
): Promise<T> {
  const folder = mkdtempSync(join(stateFolder(workspace, "scratch"), "call-"));
  const files = { prefix: join(folder, "prefix.md"), schema: join(folder, "schema.json") };
  try {
    writeFileSync(files.prefix, prefix);
    writeFileSync(files.schema, JSON.stringify(schema));
    return await act(files);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
