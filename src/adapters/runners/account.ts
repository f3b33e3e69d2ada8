import { SECOND } from "../../system/time/duration.js";
import type { Program, Run } from "../../workspace/run-program.js";
import { runProgram, succeeded } from "../../workspace/run-program.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { stateFolder } from "../../workspace/state/state.js";
import type { Environment, Workspace } from "../../workspace/workspace.js";
import { keyFor, keyVariable } from "./api/http.js";
import { programOf } from "./choice.js";
import { agentEnvironment, claudeEnvironment } from "./cli/environment.js";
import { withFiles } from "./cli/scratch-files.js";
import { loginSettings } from "./setup/claude-settings.js";
import { codexProvider } from "./setup/codex-config.js";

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

  return runner.type === "codex"
    ? codexAccount(workspace, settings, program)
    : claudeAccount(workspace, settings, program);
}

function status(workspace: Workspace, command: Program["command"], env: Environment): Promise<Run> {
  return runProgram(workspace, {
    command,
    env,
    cwd: stateFolder(workspace, "empty"),
    purpose: "doctor",
    timeoutMs: 30 * SECOND,
  });
}

function hostOf(url: unknown): string | undefined {
  return URL.canParse(String(url)) ? new URL(String(url)).host : undefined;
}

async function codexAccount(workspace: Workspace, settings: Settings, program: string): Promise<string | undefined> {
  const provider = codexProvider(workspace);
  const at = provider?.url ? ` at ${hostOf(provider.url)}` : "";
  if (provider?.keyName && !provider.env[provider.keyName]) return undefined;
  if (provider && provider.name !== "openai")
    return `Codex's provider ${provider.name}${at}${provider.keyName ? `, with the key in ${provider.keyName}` : ""}`;
  const env = agentEnvironment(workspace, settings);
  const key = ["CODEX_API_KEY", "OPENAI_API_KEY"].find((name) => env[name]);
  if (key) return `the API key in ${key}${at}`;
  const { ending, output } = await status(workspace, [program, "login", "status"], env);
  return succeeded(ending) ? `Codex's login (${output.trim().split("\n").at(-1)})${at}` : undefined;
}

/** Asks with the settings and the environment that a call gets. */
async function claudeAccount(workspace: Workspace, settings: Settings, program: string): Promise<string | undefined> {
  const login = loginSettings(workspace);
  const env = { ...claudeEnvironment(workspace, settings, login.env), CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" };
  const { stdout } = await withFiles(workspace, { prefix: "", schema: {} }, ({ write }) => {
    const flags = ["--setting-sources", "", "--settings", write("settings.json", JSON.stringify(login))];
    return status(workspace, [program, ...flags, "auth", "status"], env);
  });
  if (!stdout.startsWith("{")) return "an account that this version of the CLI does not name";
  const { loggedIn, apiProvider, apiKeySource, email, subscriptionType, authMethod } = JSON.parse(stdout);
  if (!loggedIn) return undefined;
  if (apiProvider && apiProvider !== "firstParty") return `your account with the cloud provider ${apiProvider}`;
  const used: Record<string, unknown> = { ...env, ...login.env };
  const gateway = hostOf(used.ANTHROPIC_BASE_URL);
  const through = gateway && gateway !== "api.anthropic.com" ? `, through ${gateway}` : "";
  if (used.ANTHROPIC_AUTH_TOKEN) return `the token in ANTHROPIC_AUTH_TOKEN${through}`;
  if (apiKeySource === "apiKeyHelper") return `the key from your apiKeyHelper${through}`;
  if (apiKeySource) return `the API key in ${apiKeySource}${through}`;
  const unused = workspace.env.ANTHROPIC_API_KEY
    ? ` (ANTHROPIC_API_KEY is not passed on, since "env" does not name it)`
    : "";
  if (used.CLAUDE_CODE_OAUTH_TOKEN) return `the subscription of CLAUDE_CODE_OAUTH_TOKEN${through}${unused}`;
  return `the ${subscriptionType ?? authMethod} login${email ? ` of ${email}` : ""}${through}${unused}`;
}
