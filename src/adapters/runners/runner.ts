import type { Transcript } from "../../workspace/journal/transcript.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

export interface RunnerRequest {
  runner: RunnerSetting;
  model: string;
  settings: Settings;
  /** The same bytes from call to call, so that the provider can cache them. */
  prefix: string;
  tail: string;
  schema: Record<string, unknown>;
  tools: string[];
  cwd: string;
  /** Folders outside `cwd` that the tools may read. */
  readable: string[];
  sandbox: boolean;
  /** Dollars. */
  cap: number;
  timeoutMs: number;
  purpose: string;
  transcript: Transcript;
}

/** A reply without a cost is booked at its reservation. */
export type Reply = { cost?: number | undefined; usage?: unknown } & (
  | { state: "answered"; data: unknown; denied?: string[] }
  | { state: "limited"; cause: string; until?: number | undefined }
  | { state: "logged-out"; cause: string }
  | { state: "failed"; cause: string; capped?: boolean }
  | { state: "stopped" }
);

export type Runner = (workspace: Workspace, request: RunnerRequest) => Promise<Reply>;
