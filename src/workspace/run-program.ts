import { execa } from "execa";
import { TAG_VARIABLE } from "../system/processes/process-tree.js";
import { type Ending, supervise } from "../system/processes/supervise.js";
import { Tail } from "../system/processes/tail.js";
import { formatDuration } from "../system/time/duration.js";
import type { Transcript } from "./journal/transcript.js";
import { readPause } from "./state/pause.js";
import { type Environment, tagOf, type Workspace } from "./workspace.js";

export interface Program {
  command: [string, ...string[]];
  /** Names the process tree, for whoever has to end it. */
  purpose: string;
  timeoutMs: number;
  cwd?: string;
  env?: Environment;
  input?: string;
  transcript?: Transcript | undefined;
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

export async function runProgram(workspace: Workspace, program: Program): Promise<Run> {
  const [file, ...args] = program.command;
  const tag = tagOf(workspace, program.purpose);
  const child = execa(file, args, {
    cwd: program.cwd ?? workspace.dir,
    env: { ...(program.env ?? { ...workspace.env, HEARTBEAT_DIR: workspace.dir }), [TAG_VARIABLE]: tag },
    extendEnv: false,
    detached: true,
    buffer: false,
    reject: false,
    ...(program.input ? { input: program.input } : { stdin: "ignore" }),
  });
  const tails = { stdout: new Tail(2 ** 20), stderr: new Tail(2 ** 14), output: new Tail(2 ** 16) };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.on("data", (chunk: Buffer) => {
      tails[stream].add(chunk);
      tails.output.add(chunk);
      program.transcript?.add(chunk);
    });
  }
  let ending: Ending =
    child.pid === undefined
      ? { state: "not-started", errno: (await child).code ?? "unknown" }
      : await supervise(child, { tag, timeoutMs: program.timeoutMs, signal: workspace.signal });
  // `kill` ends the tree from another process, which looks like a failure from here.
  if (!succeeded(ending) && readPause(workspace)?.killed) ending = { state: "stopped" };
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
  return ending.state === "stopped" ? "was stopped" : `could not be started (${ending.errno})`;
}
