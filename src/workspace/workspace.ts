import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { refuse } from "../system/error.js";
import { readBytes } from "../system/files/files.js";
import { TAG_VARIABLE } from "../system/processes/process-tree.js";
import type { Entry } from "./journal/events.js";
import type { ModelCall, Reply } from "./model.js";
import { maskerOf, secretsIn } from "./secrets.js";
import type { Message } from "./state/shapes.js";

export type Environment = Record<string, string>;

export interface Workspace {
  /** The folder that holds HEARTBEAT.md. */
  dir: string;
  /** The owner's environment, with .env beneath it. */
  env: Environment;
  now(): number;
  /** Replaces each value from .env with `${NAME}`. */
  mask(text: string): string;
  /** Hears each journal entry that this process writes. */
  onEvent?: ((entry: Entry) => void) | undefined;
  /** Ends running work and puts it back in the queue. */
  signal?: AbortSignal | undefined;
  /** A clone that only adds and reads, as on a laptop. It needs no secrets, and claims no host name. */
  isPassive?: boolean | undefined;
  /** Stages start only this item, and its steps. */
  only?: string | undefined;
  /** Answers in place of each runner. The budget gate still comes first. */
  model?: ((call: ModelCall) => Promise<Reply>) | undefined;
  /** Takes messages in place of each channel in `notify`. If it throws, the message is tried again later. */
  channel?: ((message: Message) => void | Promise<void>) | undefined;
}

export interface OpenOptions extends Partial<Pick<Workspace, "now" | "onEvent" | "signal" | "model" | "channel">> {
  env?: Record<string, string | undefined>;
}

// Inside a git hook these point at the hook's repository, and would misdirect every git command below us.
const NOT_INHERITED = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|QUARANTINE_PATH|CONFIG_PARAMETERS|.*OBJECT_DIRECTOR.*)$/;

export function findWorkspace(given: string | undefined, from = process.cwd()): string {
  const named = given ?? (process.env.HEARTBEAT_DIR || undefined);
  for (let dir = resolve(from, named ?? "."); ; dir = dirname(dir)) {
    if (existsSync(join(dir, "HEARTBEAT.md"))) return dir;
    if (named !== undefined || dir === dirname(dir)) {
      const where = named === undefined ? `${from} or a folder above it` : dir;
      const remedy = 'Make a workspace with "heartbeat init", or name one with -C DIR.';
      refuse("workspace", `There is no HEARTBEAT.md in ${where}.`, remedy);
    }
  }
}

export async function openWorkspace(folder: string, options: OpenOptions = {}): Promise<Workspace> {
  const dir = realpathSync(folder);
  const dotenv = readBytes(join(dir, ".env"));
  const secrets = dotenv && /^[^#\n]*=/m.test(dotenv.toString("latin1")) ? await secretsIn(dotenv) : {};
  const inherited = Object.entries(options.env ?? process.env).filter(
    (pair): pair is [string, string] =>
      pair[1] !== undefined && pair[0] !== TAG_VARIABLE && !NOT_INHERITED.test(pair[0]),
  );
  const { now = Date.now, onEvent, signal, model, channel } = options;
  const env = { ...secrets, ...Object.fromEntries(inherited) };
  return { dir, env, now, mask: maskerOf(secrets), onEvent, signal, model, channel };
}

/** The tag of the processes that serve `purpose`. With none, the start that all the workspace's tags share. */
export function tagOf(workspace: Workspace, purpose?: string): string {
  return `${encodeURIComponent(workspace.dir)}/${purpose === undefined ? "" : `${purpose}/`}`;
}

/** A path as the owner wrote it: relative to the workspace, or starting with ~. */
export function resolvePath(workspace: Workspace, path: string): string {
  return resolve(
    workspace.dir,
    path.replace(/^~(?=\/|$)/, () => workspace.env.HOME ?? homedir()),
  );
}

/** Aborts with `signal`, and also when the workspace is stopped. */
export function withStopSignal(workspace: Workspace, signal: AbortSignal): AbortSignal {
  return workspace.signal ? AbortSignal.any([signal, workspace.signal]) : signal;
}
