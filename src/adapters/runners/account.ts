import { SECOND } from "../../system/time/duration.js";
import { runProgram, succeeded } from "../../workspace/run-program.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { keyFor, keyVariable } from "./api/http.js";
import { programOf } from "./choice.js";
import { agentEnvironment } from "./cli/environment.js";

/** Whom a runner's calls would be billed to, as far as can be told without making one. Undefined with no login. */
export async function accountOf(
  workspace: Workspace,
  settings: Settings,
  runner: RunnerSetting,
): Promise<string | undefined> {
  const program = programOf(runner);
  const server = runner.url && `the server at ${new URL(runner.url).host}`;
  if (runner.type === "command") return "whatever its command uses";
  if (server) return server;
  if (runner.key) return 'the API key in its "key"';
  if (!program) return keyFor(workspace, settings, runner) && `the API key in ${keyVariable(runner)}`;

  const env = agentEnvironment(workspace, settings);
  const codexKey = ["CODEX_API_KEY", "OPENAI_API_KEY"].find((name) => env[name]);
  if (runner.type === "codex" && codexKey) return `the API key in ${codexKey}`;
  const { ending, stdout, output } = await runProgram(workspace, {
    command: [program, runner.type === "codex" ? "login" : "auth", "status"],
    env: { ...env, CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" },
    purpose: "doctor",
    timeoutMs: 30 * SECOND,
  });
  if (runner.type === "codex")
    return succeeded(ending) ? `Codex's login (${output.trim().split("\n").at(-1)})` : undefined;
  if (!stdout.startsWith("{")) return "an account that this version of the CLI does not name";
  const { loggedIn, apiKeySource, email, subscriptionType, authMethod } = JSON.parse(stdout);
  if (!loggedIn) return undefined;
  if (apiKeySource) return `the API key in ${apiKeySource}`;
  const unused = workspace.env.ANTHROPIC_API_KEY
    ? ` (ANTHROPIC_API_KEY is not passed on, since "env" does not name it)`
    : "";
  return `the ${subscriptionType ?? authMethod} login${email ? ` of ${email}` : ""}${unused}`;
}
