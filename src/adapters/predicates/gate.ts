import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { explain } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import type { Stored } from "../../workspace/state/stored.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { resolvePath } from "../../workspace/workspace.js";
import type { Predicate } from "./discover.js";
import { discoverPredicates, readPredicate } from "./discover.js";
import { type Header, parseHeader } from "./header.js";
import type { PredicateResult } from "./result.js";
import { tryPredicate } from "./run.js";

// A routine's gate is a shell command under the predicate contract, or a folder of such scripts.

/** Its `name` is that of its state: the routine's id, and for a script of a folder also its `file`. */
export interface GateScript extends Predicate {
  file?: string;
}

/** The script that a gate starts with, if that is a file which it names by a path. */
function scriptOf(workspace: Workspace, command: string): Predicate | undefined {
  const [, first = ""] = /^\s*(?:\w+=\S*\s+)*["']?([^\s"']*\/[^\s"']+)/.exec(command) ?? [];
  const path = resolvePath(workspace, first);
  return first ? readPredicate(workspace, basename(path), dirname(path)) : undefined;
}

function forGate(header: Header): Header {
  return { ...header, run: undefined, actions: undefined };
}

/** A header on the command's own line comes before that of its script. */
function commandAsScript(workspace: Workspace, id: string, command: string): GateScript {
  const gate = { name: id, path: "/bin/sh", args: ["-c", command], stamp: "", header: parseHeader("", id) };
  try {
    const header = command.includes("heartbeat:") ? parseHeader(command, id) : scriptOf(workspace, command)?.header;
    return { ...gate, header: forGate(header ?? gate.header) };
  } catch (error) {
    return { ...gate, defect: explain(error).replace(/^predicates\/\S+ /, "") };
  }
}

export function isGateFolder(workspace: Workspace, command: string): boolean {
  if (!/^[^\s;|&]*\/[^\s;|&]*$/.test(command)) return false;
  try {
    return statSync(resolvePath(workspace, command)).isDirectory();
  } catch {
    return command.endsWith("/");
  }
}

export function gateScripts(workspace: Workspace, id: string, command: string): GateScript[] {
  if (!isGateFolder(workspace, command)) return [commandAsScript(workspace, id, command)];
  const scripts = discoverPredicates(workspace, resolvePath(workspace, command)).map((script) => ({
    ...script,
    name: `${id}+${script.name}`,
    file: script.name,
    header: forGate(script.header),
    defect: script.defect?.replaceAll("predicates/", () => join(command, "/")),
  }));
  const defect = `${command} holds no script. Put one there, or delete the routine's "gate".`;
  return scripts.length > 0 ? scripts : [{ ...commandAsScript(workspace, id, ""), defect }];
}

/** Changes with the command, and with the text of its scripts. */
export function gateFingerprint(workspace: Workspace, command: string): string {
  const scripts = isGateFolder(workspace, command)
    ? discoverPredicates(workspace, resolvePath(workspace, command))
    : [scriptOf(workspace, command)];
  return hashOf(command, ...scripts.map((script) => (script && !script.defect ? readBytes(script.path) : undefined)));
}

/** What is remembered of a gate, or of one of its scripts. A changed command is tried at once. */
export function gateMemory(workspace: Workspace, name: string, command: string): Stored<"gates"> {
  const known = stored.gates.at(name).read(workspace) ?? { runs: 0, keys: [], command: "" };
  return known.command === hashOf(command) ? known : { ...known, retryAt: undefined, command: hashOf(command) };
}

export function withFileName({ file }: GateScript, result: PredicateResult): PredicateResult {
  return result.state === "broken" && file && !result.cause.includes(file)
    ? { ...result, cause: `${file}: ${result.cause}` }
    : result;
}

/** Runs a script of a gate on a copy of its state. */
export async function tryGateScript(workspace: Workspace, script: GateScript): Promise<PredicateResult> {
  const { lastRun, kinds } = gateMemory(workspace, script.name, "");
  return withFileName(
    script,
    await tryPredicate(workspace, script, { purpose: "check", lastRun, kinds }, "gate-state"),
  );
}
