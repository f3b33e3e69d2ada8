import type { Transcript } from "../../workspace/journal/transcript.js";
import type { ModelCall, Reply, Session } from "../../workspace/model.js";
import type { Profile } from "../../workspace/settings/profiles.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

/** What a call takes from its profile and from the owner's own set-up. */
export interface Setup
  extends Pick<
    Profile,
    "lean" | "hooks" | "mcpServers" | "disallowedTools" | "permissionMode" | "maxTurns" | "effort"
  > {
  /** The owner's checkout of what is worked on. Settings come from here, never from `cwd`. */
  repoDir?: string;
}

export const LEAN: Setup = { lean: true, hooks: false, mcpServers: [], disallowedTools: [] };

export interface RunnerRequest extends ModelCall {
  runner: RunnerSetting;
  settings: Settings;
  /** Folders outside `cwd` that the tools may read. */
  readable: string[];
  writable: string[];
  setup: Setup;
  /** The conversation to go on with. */
  resume?: Session | undefined;
  sandbox: boolean;
  timeoutMs: number;
  purpose: string;
  transcript: Transcript;
}

export type Runner = (workspace: Workspace, request: RunnerRequest) => Promise<Reply>;
