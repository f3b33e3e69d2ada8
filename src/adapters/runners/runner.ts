import type { Transcript } from "../../workspace/journal/transcript.js";
import type { ModelCall, Reply } from "../../workspace/model.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

export interface RunnerRequest extends ModelCall {
  runner: RunnerSetting;
  settings: Settings;
  /** Folders outside `cwd` that the tools may read. */
  readable: string[];
  sandbox: boolean;
  timeoutMs: number;
  purpose: string;
  transcript: Transcript;
}

export type Runner = (workspace: Workspace, request: RunnerRequest) => Promise<Reply>;
