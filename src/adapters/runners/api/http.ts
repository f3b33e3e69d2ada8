import { explain } from "../../../system/error.js";
import { oneLine } from "../../../system/text/text.js";
import { formatDuration, SECOND } from "../../../system/time/duration.js";
import { clearAlert, raiseAlert } from "../../../workspace/alerts/alerts.js";
import type { Reply } from "../../../workspace/model.js";
import type { RunnerSetting } from "../../../workspace/settings/runner-settings.js";
import type { Settings } from "../../../workspace/settings/settings.js";
import { type Workspace, withStopSignal } from "../../../workspace/workspace.js";
import { classifyError } from "../failure.js";
import { outputLimit } from "../prices.js";
import type { RunnerRequest } from "../runner.js";
import { type Completion, cutPromptCause, replyOf, wasPromptCut, withContextRemedy } from "./completion.js";

export function keyVariable({ type }: RunnerSetting): string {
  return type === "anthropic" ? "ANTHROPIC_API_KEY" : "OPENAI_API_KEY";
}

/** The vendor's key goes to another server only if the owner named it. */
export function keyFor(workspace: Workspace, settings: Settings, runner: RunnerSetting): string | undefined {
  const variable = keyVariable(runner);
  return runner.key ?? (!runner.url || settings.env.includes(variable) ? workspace.env[variable] : undefined);
}

function sortError(workspace: Workspace, text: string, status: number | undefined): Reply {
  const reply = classifyError(workspace, workspace.mask(text), status);
  return reply.state === "failed" ? { ...reply, cause: withContextRemedy(reply.cause) } : reply;
}

/** Sorts a 200 that holds an error, or something else than a reply. */
export function errorInSuccess(workspace: Workspace, error: unknown, body: unknown): Reply {
  if (!error) {
    const said = oneLine(workspace.mask(JSON.stringify(body) ?? "nothing"));
    return {
      state: "failed",
      cause: `The server sent no reply of a model. Check the runner's "url". It sent: ${said}`,
    };
  }
  const { code, type, message } = Object(error);
  const text = typeof error === "string" ? error : [code ?? type, message ?? JSON.stringify(error)].join(" ").trim();
  return sortError(workspace, text, /^[45]\d\d$/.test(String(code)) ? Number(code) : undefined);
}

/** `added` is what was sent besides the request's prefix and tail. */
export function readCompletion(
  workspace: Workspace,
  request: RunnerRequest,
  completion: Completion,
  added = "",
): Reply {
  request.transcript.note(completion.text);
  const alert = `context/${request.model}`;
  if (wasPromptCut(request.prefix + request.tail + added, completion.promptTokens)) {
    const cause = cutPromptCause(request.model, completion.promptTokens);
    raiseAlert(workspace, alert, { kind: "alert", text: cause });
    return { state: "failed", cause };
  }
  clearAlert(workspace, alert);
  return replyOf(completion, outputLimit(request));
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
    const wait = Number(headers?.get("retry-after")) * SECOND;
    // OpenRouter's 402 names a wait when the credit is only held by other calls.
    const reply = sortError(
      workspace,
      `${explain(error)}${code ? ` (${code})` : ""}`,
      status === 402 && wait > 0 ? 429 : status,
    );
    const cost = status || /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$/.test(code ?? "") ? 0 : undefined;
    return { ...reply, cost, ...(reply.state === "limited" && wait > 0 && { until: workspace.now() + wait }) };
  }
}
