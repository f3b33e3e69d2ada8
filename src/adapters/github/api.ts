import { oneLine } from "../../system/text/text.js";
import { SECOND } from "../../system/time/duration.js";
import { describeEnding, runProgram, succeeded } from "../../workspace/run-program.js";
import type { Workspace } from "../../workspace/workspace.js";
import { DeliveryError, type Fault } from "../channels/channel.js";
import { noteRateLimit, restLeft } from "./rate-limit.js";

const TIMEOUT = 30 * SECOND;
const HEADERS = /^HTTP\/\S+ (\d+).*\r?\n(?:.+\r\n)*\r\n/gm;

export class GitHubError extends DeliveryError {
  constructor(
    fault: Fault,
    message: string,
    /** Undefined if GitHub did not answer. */
    readonly status?: number,
    retryAfterMs?: number,
  ) {
    super(fault, message, retryAfterMs);
  }
}

/** Asks GitHub through gh, and gives what it printed. A `setup` or `message` fault concerns only what was asked for. */
export async function askGitHub(workspace: Workspace, host: string, args: string[], body?: object): Promise<string> {
  const rest = restLeft(workspace, host);
  if (rest > 0) throw new GitHubError("passing", "GitHub's rate limit is being waited out.", undefined, rest);
  const { ending, stdout, stderr } = await runProgram(
    // Labels are written back as they were read, so they must not be masked.
    { ...workspace, mask: String },
    {
      command: ["gh", "api", "--include", "--hostname", host, ...args, ...(body ? ["--input", "-"] : [])],
      input: body ? JSON.stringify(body) : "",
      purpose: "outbox",
      timeoutMs: TIMEOUT,
    },
  );
  if (succeeded(ending)) return stdout.replace(HEADERS, "").trim();
  const [headers = "", code] = [...stdout.matchAll(HEADERS)].at(-1) ?? [];
  const status = code ? Number(code) : undefined;
  const text = workspace.mask(`For ${args[0]}, gh ${describeEnding(ending, TIMEOUT)}. ${oneLine(stderr)}`);
  if (status === 404 || status === 410 || status === 422) throw new GitHubError("message", text, status);
  const wait = noteRateLimit(workspace, host, { status, headers, complaint: stderr });
  throw new GitHubError(
    wait === undefined && (status === 403 || status === 451) ? "setup" : "passing",
    text,
    status,
    wait,
  );
}
