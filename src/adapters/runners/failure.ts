import { clipStart, oneLine } from "../../system/text/text.js";
import type { Reply } from "../../workspace/model.js";
import { describeEnding, type Run } from "../../workspace/run-program.js";
import type { Workspace } from "../../workspace/workspace.js";
import { NO_CREDIT } from "./outages.js";
import type { RunnerRequest } from "./runner.js";
import { isUsageLimit, statedReset } from "./usage-limit.js";

/** The reply of a CLI that ended without a report of its own. */
export function unreported({ ending, stderr }: Run, { runner, timeoutMs }: RunnerRequest): Reply {
  if (ending.state === "stopped") return { state: "stopped" };
  const said = stderr.trim() && `: ${clipStart(oneLine(stderr, 4000), 300)}`;
  const cause = `${runner.type} ${describeEnding(ending, timeoutMs)} without a reply${said}`;
  return {
    state: "failed",
    cause,
    timedOut: ending.state === "timed-out",
    cost: ending.state === "not-started" ? 0 : undefined,
  };
}

const NO_LOGIN =
  /not logged in|please run \/login|credit balance is too low|insufficient_quota|exceeded your current quota/i;
const NO_NETWORK =
  /\bE(CONNREFUSED|CONNRESET|NOTFOUND|AI_AGAIN|TIMEDOUT|NETUNREACH|HOSTUNREACH)\b|connection (error|refused|reset)|unable to connect|could not resolve|error sending request|stream disconnected|fetch failed|network is unreachable/i;
const SERVICE_DOWN =
  /internal server error|server had an error|server_error|high demand|overloaded|service unavailable|bad gateway|gateway time-?out/i;

/** Sorts what a provider marked as an error. A successful answer must never come here: it can quote a limit. */
export function classifyError(workspace: Workspace, text: string, status = 0): Reply {
  const cause = oneLine(text, 300);
  if (status === 402) return { state: "logged-out", cause: `${NO_CREDIT}: ${cause}` };
  // An empty account can come as a 429 too, and no waiting refills it.
  if (status === 401 || NO_LOGIN.test(text)) return { state: "logged-out", cause };
  if (status === 429 || isUsageLimit(text)) {
    const zone = workspace.env.TZ ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
    return { state: "limited", cause, until: statedReset(text, workspace.now(), zone) };
  }
  // A local server also answers 500 to a request that it cannot handle, so there the words decide.
  const isDown =
    status > 501 ||
    status === 408 ||
    (!(status >= 400 && status < 500) && (SERVICE_DOWN.test(text) || NO_NETWORK.test(text)));
  return { state: isDown ? "limited" : "failed", cause };
}
