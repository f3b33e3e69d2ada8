import { type ChildProcess, spawn } from "node:child_process";
import { errnoOf } from "../system/error.js";
import { TAG_VARIABLE } from "../system/processes/process-tree.js";
import { type Ending, supervise } from "../system/processes/supervise.js";
import { Tail } from "../system/processes/tail.js";
import { formatDuration } from "../system/time/duration.js";
import type { Transcript } from "./journal/transcript.js";
import { readPause } from "./state/pause.js";
import { type Environment, tagOf, type Workspace, withStopSignal } from "./workspace.js";

export interface Program {
  command: [string, ...string[]];
  /** Names the process tree, for whoever has to end it. */
  purpose: string;
  timeoutMs: number;
  cwd?: string;
  env?: Environment;
  input?: string;
  transcript?: Transcript | undefined;
  /** It is ended if it prints more bytes than this, and up to there all of its stdout is kept. */
  maxOutput?: number;
  /** For a predicate, which has no stdin: loading execa would cost more than all the rest of an idle pulse. */
  bare?: boolean;
}

/** The ends of what a program printed, masked. `output` is both streams in the order they came. */
export interface Run {
  ending: Ending;
  stdout: string;
  stderr: string;
  output: string;
}

export function shell(command: string): Program["command"] {
  return ["/bin/sh", "-c", command];
}

type Start = (cwd: string, env: Environment) => ChildProcess;

async function starterOf({ command: [file, ...args], bare, input }: Program): Promise<Start> {
  if (bare) return (cwd, env) => spawn(file, args, { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const { execa } = await import("execa");
  const options = { extendEnv: false, detached: true, buffer: false, reject: false } as const;
  return (cwd, env) => execa(file, args, { cwd, env, ...options, ...(input ? { input } : { stdin: "ignore" }) });
}

/** The one way to start a program: in a process group of its own, with a timeout, and leaving nothing behind. */
export async function runProgram(workspace: Workspace, program: Program): Promise<Run> {
  const { timeoutMs, maxOutput } = program;
  const tag = tagOf(workspace, program.purpose);
  const env = { ...(program.env ?? { ...workspace.env, HEARTBEAT_DIR: workspace.dir }), [TAG_VARIABLE]: tag };
  const tails = { stdout: new Tail((maxOutput ?? 2 ** 20) + 1), stderr: new Tail(2 ** 14), output: new Tail(2 ** 16) };
  const flood = new AbortController();
  let printed = 0;
  let ending: Ending;
  try {
    const child = (await starterOf(program))(program.cwd ?? workspace.dir, env);
    // execa reports a failure to start through its promise.
    if (child.pid === undefined && !program.bare) throw await child;
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.on("data", (chunk: Buffer) => {
        printed += chunk.length;
        if (maxOutput && printed > maxOutput) flood.abort();
        if (flood.signal.aborted) child[stream]?.destroy();
        for (const keeper of [tails[stream], tails.output, program.transcript]) keeper?.add(chunk);
      });
    }
    ending = await supervise(child, { tag, timeoutMs, signal: withStopSignal(workspace, flood.signal) });
  } catch (error) {
    ending = { state: "not-started", errno: errnoOf(error) ?? "unknown" };
  }
  if (flood.signal.aborted) ending = { state: "flooded" };
  // `kill` ends the tree from another process, which looks like a failure from here.
  else if (!program.bare && !succeeded(ending) && readPause(workspace)?.killed) ending = { state: "stopped" };
  const text = (tail: Tail): string => workspace.mask(tail.text());
  return { ending, stdout: text(tails.stdout), stderr: text(tails.stderr), output: text(tails.output) };
}

export function succeeded(ending: Ending): boolean {
  return ending.state === "exited" && ending.code === 0;
}

export function describeEnding(ending: Ending, timeoutMs: number): string {
  if (ending.state === "exited") return `exited with ${ending.code}`;
  if (ending.state === "signalled") return `was ended by ${ending.signal}`;
  if (ending.state === "timed-out") return `timed out after ${formatDuration(timeoutMs)}`;
  if (ending.state === "not-started") return `could not be started (${ending.errno})`;
  return ending.state === "stopped" ? "was stopped" : "printed too much";
}
