import { clipStart, oneLine } from "../../system/text/text.js";
import type { Reply } from "../../workspace/model.js";
import { describeEnding, type Run } from "../../workspace/run-program.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { RunnerRequest } from "./runner.js";
import { isUsageLimit, statedReset } from "./usage-limit.js";

/** The reply of a CLI that ended without a report of its own. */
export function unreported({ ending, stderr }: Run, { runner, timeoutMs }: RunnerRequest): Reply {
  if (ending.state === "stopped") return { state: "stopped" };
  const said = stderr.trim() && `: ${clipStart(oneLine(stderr, 4000), 300)}`;
  const cause = `${runner.type} ${describeEnding(ending, timeoutMs)} without a reply${said}`;
  return { state: "failed", cause, cost: ending.state === "not-started" ? 0 : undefined };
}

/** Sorts what a provider marked as an error. A successful answer must never come here: it can quote a limit. */
export function classifyError(workspace: Workspace, text: string, status: number | undefined): Reply {
  const cause = oneLine(text, 300);
  // An empty account can come as a 429 too, and no waiting refills it.
  const needsOwner =
    status === 401 ||
    /not logged in|please run \/login|credit balance is too low|insufficient_quota|exceeded your current quota/i.test(
      text,
    );
  if (needsOwner) return { state: "logged-out", cause };
  if (status === 429 || status === 529 || isUsageLimit(text)) {
    const zone = workspace.env.TZ ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
    return { state: "limited", cause, until: statedReset(text, workspace.now(), zone) };
  }
  return { state: "failed", cause };
}
