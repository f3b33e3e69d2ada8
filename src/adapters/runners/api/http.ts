import { explain } from "../../../system/error.js";
import { formatDuration, SECOND } from "../../../system/time/duration.js";
import type { Reply } from "../../../workspace/model.js";
import type { RunnerSetting } from "../../../workspace/settings/runner-settings.js";
import type { Settings } from "../../../workspace/settings/settings.js";
import { type Workspace, withStopSignal } from "../../../workspace/workspace.js";
import { classifyError } from "../failure.js";
import type { RunnerRequest } from "../runner.js";

export function keyVariable({ type }: RunnerSetting): string {
  return type === "anthropic" ? "ANTHROPIC_API_KEY" : "OPENAI_API_KEY";
}

/** The vendor's key goes to another server only if the owner named it. */
export function keyFor(workspace: Workspace, settings: Settings, runner: RunnerSetting): string | undefined {
  const variable = keyVariable(runner);
  return runner.key ?? (!runner.url || settings.env.includes(variable) ? workspace.env[variable] : undefined);
}

/** Makes one request with a vendor's SDK, and sorts what goes wrong. */
export async function overHttp(
  workspace: Workspace,
  request: RunnerRequest,
  send: (key: string, signal: AbortSignal) => Promise<Reply>,
): Promise<Reply> {
  const { runner, settings, timeoutMs } = request;
  const key = keyFor(workspace, settings, runner);
  if (!key && !runner.url) return { state: "logged-out", cause: `${keyVariable(runner)} is not set`, cost: 0 };
  const deadline = AbortSignal.timeout(timeoutMs);
  try {
    // A local server wants no key, but the SDKs insist on one.
    return await send(key ?? "none", withStopSignal(workspace, deadline));
  } catch (error) {
    if (workspace.signal?.aborted) return { state: "stopped" };
    if (deadline.aborted)
      return { state: "failed", cause: `${runner.type} timed out after ${formatDuration(timeoutMs)} without a reply` };
    const { status, headers, cause } = error as {
      status?: number;
      headers?: Headers;
      cause?: { cause?: { code?: string } };
    };
    const code = cause?.cause?.code;
    const reply = classifyError(workspace, workspace.mask(`${explain(error)}${code ? ` (${code})` : ""}`), status);
    const wait = Number(headers?.get("retry-after")) * SECOND;
    const cost = status || /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$/.test(code ?? "") ? 0 : undefined;
    return { ...reply, cost, ...(reply.state === "limited" && wait > 0 && { until: workspace.now() + wait }) };
  }
}
