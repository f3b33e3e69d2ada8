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
