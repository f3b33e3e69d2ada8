import { join, resolve } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { findProgram } from "../../system/processes/find-program.js";
import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { homeOf } from "../../workspace/control-paths.js";
import { describeEnding, type Program, runProgram, shell, succeeded } from "../../workspace/run-program.js";
import { secretsIn } from "../../workspace/secrets.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { agentEnvironment } from "../runners/cli/environment.js";
import { type Boundary, boundaryOf } from "./boundary.js";
import { bubblewrapArguments, ISOLATIONS } from "./bubblewrap.js";
import { seatbeltArguments } from "./seatbelt.js";

export interface Sandbox {
  name: "bubblewrap" | "sandbox-exec";
  path: string;
  isolation: string[];
}

const OPEN: Boundary = { readOnly: [], writable: [], hidden: [] };

const INSTALL = 'Install bubblewrap, as with "apt install bubblewrap".';
const ALLOW =
  "It needs user namespaces: allow them with sysctl or AppArmor, or in a container with its security options.";

function commandIn(sandbox: Sandbox, boundary: Boundary, command: string[], folder?: string): Program["command"] {
  const flags =
    sandbox.name === "bubblewrap"
      ? bubblewrapArguments(boundary, sandbox.isolation, folder)
      : seatbeltArguments(boundary);
  return [sandbox.path, ...flags, ...command];
}

/** The trials that this process has seen succeed. A failure is tried again, since its cause may be mended. */
const working = new Set<string>();

/** Why a trial fails, if it does. */
async function failureOf(workspace: Workspace, command: Program["command"]): Promise<string | undefined> {
  if (working.has(command.join(" "))) return undefined;
  const timeoutMs = MINUTE;
  const { ending, stderr } = await runProgram(workspace, {
    command,
    purpose: "sandbox",
    timeoutMs,
    env: {},
    bare: true,
  });
  if (!succeeded(ending)) return oneLine(stderr, 200) || `it ${describeEnding(ending, timeoutMs)}`;
  working.add(command.join(" "));
  return undefined;
}

/**
 * The sandbox that works on this host, or why there is none and what to do. With `isNested`, a CLI's own sandbox must
 * be able to start inside it.
 */
export async function findSandbox(workspace: Workspace, isNested = false): Promise<Sandbox | { problem: string }> {
  if (workspace.dir === homeOf(workspace))
    return { problem: "The workspace is your home folder, where agents must write. Give it a folder of its own." };
  if (process.platform === "darwin") {
    if (isNested) return { problem: "On macOS one sandbox cannot start inside another." };
    const sandbox: Sandbox = { name: "sandbox-exec", path: "/usr/bin/sandbox-exec", isolation: [] };
    const failure = await failureOf(workspace, commandIn(sandbox, OPEN, shell(":")));
    return failure
      ? { problem: `sandbox-exec does not work here (${failure}). Start heartbeat outside any other sandbox.` }
      : sandbox;
  }
  const path = findProgram("bwrap", workspace.env.PATH, workspace.dir);
  if (!path) return { problem: `There is no sandbox on this host. ${INSTALL}` };
  const inner = isNested ? [path, "--unshare-user", "--unshare-pid", "--ro-bind", "/", "/", "--proc", "/proc"] : [];
  let failure: string | undefined;
  for (const isolation of ISOLATIONS) {
    const sandbox: Sandbox = { name: "bubblewrap", path, isolation };
    failure = await failureOf(workspace, commandIn(sandbox, OPEN, [...inner, ...shell(":")]));
    if (!failure) return sandbox;
  }
  return { problem: `Bubblewrap does not work here (${failure}). ${ALLOW}` };
}

export function hasOwnSandbox(runner: RunnerSetting, profileAsks: boolean): boolean {
  return runner.type === "codex" || (runner.type === "claude" && profileAsks);
}

/** The sandbox to use, if any. Where two cannot nest, a CLI runs in its own alone. */
export async function sandboxFor(
  workspace: Workspace,
  settings: Settings,
  isNested = false,
): Promise<Sandbox | undefined> {
  if (!settings.sandbox) return undefined;
  const sandbox = await findSandbox(workspace, isNested);
  return "problem" in sandbox ? undefined : sandbox;
}

/** Gives a function that puts a program in the sandbox, and takes from it what .env holds and agents may not see. */
export async function wrapperOf(
  workspace: Workspace,
  settings: Settings,
  sandbox: Sandbox,
  cwd: string,
  writable: string[] = [],
): Promise<(program: Program) => Program> {
  const boundary = await boundaryOf(workspace, cwd, writable);
  const secrets = await secretsIn(readBytes(join(workspace.dir, ".env")));
  const allowed = agentEnvironment(workspace, settings);
  const isSecret = (name: string): boolean => name in secrets && !(name in allowed);
  return (program) => {
    const env = Object.fromEntries(Object.entries(program.env ?? allowed).filter(([name]) => !isSecret(name)));
    const [name, ...args] = program.command;
    const file = findProgram(name, env.PATH, cwd);
    // A missing program must fail to start, which costs nothing. In the sandbox it would look like a run that failed.
    if (!file) return { ...program, env, command: [resolve(workspace.dir, name), ...args] };
    return { ...program, env, command: commandIn(sandbox, boundary, [file, ...args], workspace.dir) };
  };
}
