import type { ChildProcess } from "node:child_process";
import { endTree, signalProcess } from "./process-tree.js";
import { nameProcess } from "./processes.js";

export type Ending =
  | { state: "exited"; code: number }
  | { state: "signalled"; signal: string }
  | { state: "timed-out" }
  | { state: "stopped" }
  | { state: "flooded" }
  | { state: "not-started"; errno: string };

export interface Supervision {
  tag: string;
  timeoutMs: number;
  signal?: AbortSignal | undefined;
}

const DRAIN_MS = 250;

/** Waits for a child that leads its own process group, and leaves nothing of that group behind. */
export async function supervise(child: ChildProcess, { tag, timeoutMs, signal }: Supervision): Promise<Ending> {
  const closed = new Promise((resolve) => child.once("close", resolve));
  const exited = new Promise<Ending>((resolve) => {
    child.once("error", (error: NodeJS.ErrnoException) => resolve({ state: "not-started", errno: error.code ?? "" }));
    child.once("exit", (code, name) =>
      resolve(code === null ? { state: "signalled", signal: String(name) } : { state: "exited", code }),
    );
  });
  const { pid } = child;
  if (pid === undefined) return exited;

  let cutShort: Promise<Ending> | undefined;
  const cut = (state: "timed-out" | "stopped"): void => {
    cutShort ??= endTree(tag, nameProcess(pid)).then(() => ({ state }));
  };
  const stop = (): void => cut("stopped");
  const timer = setTimeout(() => cut("timed-out"), Math.min(timeoutMs, 2 ** 31 - 1));
  signal?.addEventListener("abort", stop);
  if (signal?.aborted) stop();

  const ending = await exited;
  clearTimeout(timer);
  signal?.removeEventListener("abort", stop);
  await cutShort;
  signalProcess(-pid, "SIGKILL");

  // A daemon that left the group may hold the pipes open for ever. The immediate lets ready output in first.
  const drain = setTimeout(() => {
    setImmediate(() => {
      for (const stream of child.stdio) stream?.destroy();
    });
  }, DRAIN_MS);
  await closed;
  clearTimeout(drain);
  return cutShort ?? ending;
}
