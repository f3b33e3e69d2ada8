import { isReadOnly } from "../../../workspace/settings/profiles.js";
import type { RunnerSetting } from "../../../workspace/settings/runner-settings.js";
import type { Setup } from "../runner.js";

function codexCanDeny(tool: string, tools: string[]): boolean {
  if (tool.includes("(") || /^(Read|Glob|Grep)$/.test(tool)) return false;
  if (tool.startsWith("mcp__")) return !/[^_]\*|\*./.test(tool);
  return !/^(Edit|Write)$/.test(tool) || isReadOnly(tools);
}

/** Why this runner may not make the call, if it would have to ignore something that the owner asked for. */
export function unhonoured({ type }: RunnerSetting, tools: string[], setup: Setup): string | undefined {
  if (type === "claude") return undefined;
  const isCodex = type === "codex";
  const denials = setup.disallowedTools.filter((tool) => (isCodex ? !codexCanDeny(tool, tools) : tool.includes("(")));
  const asked = [
    ...denials.map((tool) => `disallowedTools: ${tool}`),
    // The command runner is handed the list of tools as it is.
    ...tools.filter((tool) => isCodex && tool.includes("(")).map((tool) => `tools: ${tool}`),
    setup.maxTurns && "maxTurns",
    typeof setup.hooks === "object" && "hooks",
    !isCodex && setup.mcpServers.length > 0 && "mcpServers",
    !isCodex && setup.permissionMode === "plan" && "permissionMode: plan",
  ].filter(Boolean);
  if (asked.length === 0) return undefined;
  const names = asked.map((name) => `"${name}"`).join(", ");
  return `The ${type} runner cannot honour ${names}, so nothing is run. Use "runner: claude", or remove that.`;
}
