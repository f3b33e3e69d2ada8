import { basename, dirname } from "node:path";
import { explain } from "../../system/error.js";
import { hashOf } from "../../system/hash.js";
import type { Stored } from "../../workspace/state/stored.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { resolvePath } from "../../workspace/workspace.js";
import type { Predicate } from "./discover.js";
import { readPredicate } from "./discover.js";
import { parseHeader } from "./header.js";
import type { PredicateResult } from "./result.js";
import { tryPredicate } from "./run.js";

// A routine's gate is a shell command under the predicate contract.

/** The script that a gate starts with, if that is a file which it names by a path. */
function scriptOf(workspace: Workspace, command: string): Predicate | undefined {
  const [, first = ""] = /^\s*(?:\w+=\S*\s+)*["']?([^\s"']*\/[^\s"']+)/.exec(command) ?? [];
  const path = resolvePath(workspace, first);
  return first ? readPredicate(workspace, basename(path), dirname(path)) : undefined;
}

/** A header on the command's own line comes before that of its script. */
export function gateAsPredicate(workspace: Workspace, id: string, command: string): Predicate {
  const gate = { name: id, path: "/bin/sh", args: ["-c", command], stamp: "", header: parseHeader("", id) };
  try {
    const header = command.includes("heartbeat:") ? parseHeader(command, id) : scriptOf(workspace, command)?.header;
    return { ...gate, header: { ...(header ?? gate.header), run: undefined, actions: undefined } };
  } catch (error) {
    return { ...gate, defect: explain(error).replace(/^predicates\/\S+ /, "") };
  }
}

/** What is remembered of a gate. A changed command is tried at once. */
export function gateMemory(workspace: Workspace, id: string, command: string): Stored<"gates"> {
  const known = stored.gates.at(id).read(workspace) ?? { runs: 0, keys: [], command: "" };
  return known.command === hashOf(command) ? known : { ...known, retryAt: undefined, command: hashOf(command) };
}

/** Runs a gate on a copy of its state. */
export function tryGate(workspace: Workspace, id: string, command: string): Promise<PredicateResult> {
  const { lastRun, kinds } = gateMemory(workspace, id, command);
  return tryPredicate(
    workspace,
    gateAsPredicate(workspace, id, command),
    { purpose: "check", lastRun, kinds },
    "gate-state",
  );
}
