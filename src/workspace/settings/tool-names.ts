import * as z from "zod";

export const READING_TOOLS = ["Read", "Glob", "Grep"];
export const DEFAULT_TOOLS = ["Bash", "Edit", "Write", ...READING_TOOLS];
export const ALL_TOOLS = [...DEFAULT_TOOLS, "NotebookEdit", "WebFetch", "WebSearch"];

/** Claude Code's other tools, past and present. A subagent file may name them, and a job does not hang on them. */
export const OTHER_TOOLS = `Agent Task Skill SlashCommand TodoWrite TodoRead TaskCreate TaskGet TaskList TaskUpdate
  TaskOutput TaskStop BashOutput KillBash KillShell Monitor PowerShell LSP LS MultiEdit NotebookRead ToolSearch
  AskUserQuestion EnterPlanMode ExitPlanMode EnterWorktree ExitWorktree SendMessage TeamCreate TeamDelete Workflow
  CronCreate CronDelete CronList ScheduleWakeup ListMcpResourcesTool ReadMcpResourceTool`.split(/\s+/);

/** A list, or one value with commas or spaces between the tools. Neither divides a pattern in brackets. */
export const toolList: z.ZodType<string[]> = z
  .preprocess((value) => (typeof value === "string" ? [value] : value), z.array(z.string()))
  .transform((entries) => entries.flatMap(splitTools));

function splitTools(text: string): string[] {
  const tools = [""];
  let depth = 0;
  for (const character of text) {
    if (character === "(") depth++;
    if (character === ")") depth = Math.max(0, depth - 1);
    if (depth === 0 && /[\s,]/.test(character)) tools.push("");
    else if (depth > 0 || !/["']/.test(character)) tools[tools.length - 1] += character;
  }
  return tools.filter(Boolean);
}

/** "Bash" for "Bash(git push *)". */
export function toolName(tool: string): string {
  return tool.replace(/\(.*/s, "");
}

export function isReadOnly(tools: string[]): boolean {
  return !tools.some((tool) => /^(Bash|Edit|Write|MultiEdit|NotebookEdit)\b/.test(tool));
}

/** "mail" for "mcp__mail__search". */
export function serverOfTool(tool: string): string | undefined {
  return /^mcp__(.+?)(?:__|$)/.exec(tool)?.[1];
}

/** A server's name as it is spelled within its tools' names. */
export function serverInToolNames(server: string): string {
  return server.replace(/[^\w-]/g, "_");
}
