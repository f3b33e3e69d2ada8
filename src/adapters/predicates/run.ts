import { spawn } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { errnoOf } from "../../system/error.js";
import { TAG_VARIABLE } from "../../system/processes/process-tree.js";
import { supervise } from "../../system/processes/supervise.js";
import { Tail } from "../../system/processes/tail.js";
import { stateFolder, statePath } from "../../workspace/state/state.js";
import { resolvePath, tagOf, type Workspace, withStopSignal } from "../../workspace/workspace.js";
import type { Predicate } from "./discover.js";
import { type PredicateResult, readResult } from "./result.js";

const MAX_OUTPUT_BYTES = 4 * 2 ** 20;

export interface RunOptions {
  purpose: string;
  lastRun?: number | undefined;
  /** A worker's tree, to examine in place of the workspace or the predicate's `repo`. */
  tree?: string | undefined;
  stateDir?: string;
}

// This uses node:child_process directly, because loading execa would cost more than all the rest of an idle pulse.
export async function runPredicate(
  workspace: Workspace,
  predicate: Predicate,
  setting: RunOptions,
): Promise<PredicateResult> {
  if (predicate.defect) return { state: "broken", cause: predicate.defect };
  const { header, name } = predicate;
  const tag = tagOf(workspace, `${setting.purpose}/${name}`);
  const env = {
    ...workspace.env,
    HEARTBEAT_DIR: workspace.dir,
    HEARTBEAT_STATE: setting.stateDir ?? stateFolder(workspace, "predicates", name),
    HEARTBEAT_LAST_PULSE: setting.lastRun ? new Date(setting.lastRun).toISOString().replace(/\.\d+/, "") : "",
    HEARTBEAT_REPO: setting.tree ?? resolvePath(workspace, header.repo ?? "."),
    [TAG_VARIABLE]: tag,
  };
  const flood = new AbortController();
  const stdout: Buffer[] = [];
  const stderr = new Tail(4096);
  let printed = 0;
  const keeping = (keep: (chunk: Buffer) => void) => (chunk: Buffer) => {
    printed += chunk.length;
    if (printed <= MAX_OUTPUT_BYTES) keep(chunk);
    else flood.abort();
  };
  try {
    const cwd = setting.tree ?? workspace.dir;
    const child = spawn(predicate.path, { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    child.stdout?.on(
      "data",
      keeping((chunk) => stdout.push(chunk)),
    );
    child.stderr?.on(
      "data",
      keeping((chunk) => stderr.add(chunk)),
    );
    flood.signal.addEventListener("abort", () => [child.stdout.destroy(), child.stderr.destroy()]);
    const signal = withStopSignal(workspace, flood.signal);
    const ending = await supervise(child, { tag, timeoutMs: header.timeout, signal });
    if (flood.signal.aborted) {
      return {
        state: "broken",
        cause: 'It printed more than the limit of 4 MB. Print less, for example with "| tail".',
      };
    }
    return readResult(header, ending, workspace.mask(Buffer.concat(stdout).toString()), workspace.mask(stderr.text()));
  } catch (error) {
    // Node throws some failures to start, such as a script that is being written, instead of emitting them.
    return readResult(header, { state: "not-started", errno: errnoOf(error) ?? "unknown" }, "", "");
  }
}

/** Runs a predicate on a copy of its state folder, so that the pulse still sees what it would have seen. */
export async function tryPredicate(
  workspace: Workspace,
  predicate: Predicate,
  setting: RunOptions,
): Promise<PredicateResult> {
  const stateDir = mkdtempSync(join(stateFolder(workspace, "scratch"), "state-"));
  try {
    const own = statePath(workspace, "predicates", predicate.name);
    if (existsSync(own)) cpSync(own, stateDir, { recursive: true, preserveTimestamps: true });
    return await runPredicate(workspace, predicate, { ...setting, stateDir });
  } finally {
    rmSync(stateDir, { recursive: true, force: true });
  }
}
