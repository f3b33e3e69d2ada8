import type { Settings } from "../../../workspace/settings/settings.js";
import type { Environment, Workspace } from "../../../workspace/workspace.js";

// What a CLI needs to start, reach its service and find its login. No key is among them: one that is inherited
// by chance would move the bill from a subscription to that key.
const ALLOWED = new RegExp(
  `^(${[
    "PATH|HOME|USER|LOGNAME|SHELL|TERM|TMPDIR|TZ|LANG|LC_\\w+|XDG_\\w+",
    "HTTPS?_PROXY|NO_PROXY|https?_proxy|no_proxy|SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS",
    "ANTHROPIC_BASE_URL|CLAUDE_CONFIG_DIR|CLAUDE_CODE_MAX_RETRIES|API_TIMEOUT_MS|CODEX_HOME",
  ].join("|")})$`,
);

export function agentEnvironment(workspace: Workspace, settings: Settings): Environment {
  return Object.fromEntries(
    Object.entries(workspace.env).filter(([name]) => ALLOWED.test(name) || settings.env.includes(name)),
  );
}

// Unlike an API key, these are set for Claude Code alone, so they say how the owner means it to log in.
const CLAUDE_LOGIN =
  /^(CLAUDE_CODE_(OAUTH_TOKEN|USE_\w+|SKIP_\w+_AUTH|CLIENT_\w+|API_KEY_HELPER_TTL_MS)|ANTHROPIC_(CUSTOM_HEADERS|DEFAULT_\w+_MODEL))$/;
const CLOUDS = {
  CLAUDE_CODE_USE_BEDROCK: /^(AWS_|ANTHROPIC_BEDROCK_)/,
  CLAUDE_CODE_USE_VERTEX:
    /^(ANTHROPIC_VERTEX_|VERTEX_REGION_|CLOUD_ML_REGION|CLOUDSDK_|GCLOUD_PROJECT|GOOGLE_(APPLICATION_CREDENTIALS|CLOUD_))/,
  CLAUDE_CODE_USE_FOUNDRY: /^(ANTHROPIC_FOUNDRY_|AZURE_(CLIENT|TENANT)_)/,
  ANTHROPIC_BASE_URL: /^ANTHROPIC_AUTH_TOKEN$/,
};

/** Adds the credentials of the gateway or cloud that the owner chose, here or in the `env` of Claude Code's settings. */
export function claudeEnvironment(workspace: Workspace, settings: Settings, fromSettings: object): Environment {
  const chosen: Record<string, unknown> = { ...workspace.env, ...fromSettings };
  const clouds = Object.entries(CLOUDS).filter(([name]) => !/^(0|false|)$/i.test(String(chosen[name] ?? "")));
  const patterns = [CLAUDE_LOGIN, ...clouds.map(([, pattern]) => pattern)];
  const login = Object.entries(workspace.env).filter(([name]) => patterns.some((pattern) => pattern.test(name)));
  return { ...Object.fromEntries(login), ...agentEnvironment(workspace, settings) };
}
