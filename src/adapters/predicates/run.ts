import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ownProgram } from "../../system/installation.js";
import { type Program, runProgram } from "../../workspace/run-program.js";
import type { KnownKind } from "../../workspace/state/shapes.js";
import { stateFolder, statePath } from "../../workspace/state/state.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import type { Predicate } from "./discover.js";
import { readPulseMemory } from "./memory.js";
import { mostMegabytes, type PredicateResult, readResult } from "./result.js";

export interface RunOptions {
  purpose: string;
  lastRun?: number | undefined;
  /** A worker's tree, to examine in place of the workspace or the predicate's `repo`. */
  tree?: string | undefined;
  stateDir?: string;
  /** The kinds that earlier runs printed, so that a line gets the same key as then. */
  kinds?: KnownKind[] | undefined;
  /** Changes how the script is started, as by putting it in a sandbox. */
  wrap?: ((program: Program) => Program) | undefined;
}

export async function runPredicate(
  workspace: Workspace,
  predicate: Predicate,
  options: RunOptions,
): Promise<PredicateResult> {
  if (predicate.defect) return { state: "broken", cause: predicate.defect };
  const { header, name } = predicate;
  const program: Program = {
    command: [predicate.path, ...(predicate.args ?? [])],
    purpose: `${options.purpose}/${name}`,
    cwd: options.tree ?? workspace.dir,
    env: {
      ...workspace.env,
      // Last, so that HEARTBEAT_BIN finds a node under any scheduler, and the owner's own still comes first.
      PATH: `${workspace.env.PATH ?? "/usr/bin:/bin"}:${dirname(process.execPath)}`,
      HEARTBEAT_BIN: ownProgram(),
      HEARTBEAT_DIR: workspace.dir,
      HEARTBEAT_STATE: options.stateDir ?? stateFolder(workspace, "predicates", name),
      HEARTBEAT_LAST_PULSE: options.lastRun ? new Date(options.lastRun).toISOString().replace(/\.\d+/, "") : "",
      HEARTBEAT_REPO: options.tree ?? resolvePath(workspace, header.repo ?? "."),
    },
    timeoutMs: header.timeout,
    maxOutput: mostMegabytes(header) * 2 ** 20,
    bare: true,
  };
  const run = await runProgram({ ...workspace, mask: String }, options.wrap?.(program) ?? program);
  return readResult(header, run, workspace.mask, options.kinds);
}

/** Runs a predicate on a copy of its state folder, so that the pulse still sees what it would have seen. */
export async function tryPredicate(
  workspace: Workspace,
  predicate: Predicate,
  setting: RunOptions,
  folder = "predicates",
): Promise<PredicateResult> {
  const stateDir = mkdtempSync(join(tmpdir(), "heartbeat-state-"));
  try {
    const own = statePath(workspace, folder, predicate.name);
    if (existsSync(own)) cpSync(own, stateDir, { recursive: true, preserveTimestamps: true });
    const kinds = folder === "predicates" ? readPulseMemory(workspace).predicates[predicate.name]?.kinds : undefined;
    return await runPredicate(workspace, predicate, { kinds, ...setting, stateDir });
  } finally {
    rmSync(stateDir, { recursive: true, force: true });
  }
}
