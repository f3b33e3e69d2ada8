import { SECOND } from "../time/duration.js";
import { runProgram } from "../workspace/run-program.js";
import type { RunnerSetting, Settings } from "../workspace/settings.js";
import type { Workspace } from "../workspace/workspace.js";
import { agentEnvironment } from "./environment.js";

/** Whom a runner's calls would be billed to, as far as can be told without making one. Undefined with no login. */
export async function accountOf(
  workspace: Workspace,
  settings: Settings,
  runner: RunnerSetting,
): Promise<string | undefined> {
  const env = { ...agentEnvironment(workspace, settings), CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" };
  const { stdout } = await runProgram(workspace, {
    command: [runner.command ?? "claude", "auth", "status"],
    env,
    purpose: "doctor",
    timeoutMs: 30 * SECOND,
  });
  if (!stdout.startsWith("{")) return "an account that this version of the CLI does not name";
  const { loggedIn, apiKeySource, email, subscriptionType, authMethod } = JSON.parse(stdout);
  if (!loggedIn) return undefined;
  if (apiKeySource) return `the API key in ${apiKeySource}`;
  const unused = workspace.env.ANTHROPIC_API_KEY
    ? ` (ANTHROPIC_API_KEY is not passed on, since "env" does not name it)`
    : "";
  return `the ${subscriptionType ?? authMethod} login${email ? ` of ${email}` : ""}${unused}`;
}
