import { existsSync, statSync } from "node:fs";
import { isAbsolute, join, normalize, relative } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import type { Candidate } from "../../adapters/runners/choice.js";
import { codexServerNames } from "../../adapters/runners/setup/codex-config.js";
import { unhonoured } from "../../adapters/runners/setup/restrictions.js";
import { inPlace, refuse } from "../../system/error.js";
import { findProgram } from "../../system/processes/find-program.js";
import { isWithin, realPath } from "../../workspace/control-paths.js";
import { QUEUE_FILE } from "../../workspace/queue-file.js";
import type { McpServerList } from "../../workspace/settings/mcp-servers.js";
import { foldersOfCheckout, ownersMcpServers, resolveMcpServers } from "../../workspace/settings/mcp-servers.js";
import { type Profile, serversFor } from "../../workspace/settings/profiles.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import { ALL_TOOLS, OTHER_TOOLS, serverOfTool, toolName } from "../../workspace/settings/tool-names.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";

const CONTROL = [
  QUEUE_FILE,
  ".env",
  ".heartbeat",
  ".claude",
  ".codex",
  ".agents",
  ".mcp.json",
  "gates",
  "predicates",
  "prompts",
  "memory",
  "archive",
  "hosts",
];

function unknownTools(tools: string[]): string[] {
  return tools.map(toolName).filter((name) => !serverOfTool(name) && ![...ALL_TOOLS, ...OTHER_TOOLS].includes(name));
}

function meantBy(typed: string): string | undefined {
  const lower = ALL_TOOLS.map((tool) => tool.toLowerCase());
  const nearest = closest(typed.slice(0, 100).toLowerCase(), lower);
  const isSlip = distance(typed.toLowerCase(), nearest) <= (nearest.length > 5 ? 2 : 1);
  return isSlip ? ALL_TOOLS[lower.indexOf(nearest)] : undefined;
}

/** Subagent files often list programs or another product's tools, and do their job without them. */
export function toolWarnings(profile: Profile, { type }: RunnerSetting): string[] {
  const unknown = type === "command" ? [] : unknownTools(profile.tools).filter((tool) => !meantBy(tool));
  if (unknown.length === 0) return [];
  return [
    `${profile.placeOf("tools")}: no tool is known as ${unknown.join(", ")}. The agent will run without. A program is run through Bash.`,
  ];
}

function checkTools(profile: Profile): void {
  for (const key of ["tools", "disallowedTools"] as const) {
    for (const tool of unknownTools(profile[key])) {
      const meant = meantBy(tool);
      if (meant) refuse("settings", `${profile.placeOf(key)}: there is no tool "${tool}".`, `Write "${meant}".`);
    }
    const open = profile[key].find((tool) => tool.includes("(") && !tool.endsWith(")"));
    if (open)
      refuse(
        "settings",
        `${profile.placeOf(key)}: "${open}" has no closing bracket.`,
        "In a list in [ ], put it in quotes.",
      );
  }
  if (profile.tools.length > 0 && unknownTools(profile.tools).length === profile.tools.length)
    refuse(
      "settings",
      `${profile.placeOf("tools")}: none of these tools exists.`,
      `Choose from ${ALL_TOOLS.join(", ")}.`,
    );
}

export function checkServers(workspace: Workspace, all: McpServerList, { type }: RunnerSetting, repoDir: string): void {
  const codexHas = type === "codex" && all.length > 0 ? codexServerNames(workspace, repoDir) : [];
  const list = all.filter((entry) => !codexHas.some((name) => name === entry));
  for (const entry of type === "codex" ? list : []) {
    if (typeof entry === "string" && !Object.hasOwn(ownersMcpServers(workspace, repoDir), entry))
      refuse("settings", `Codex has no MCP server "${entry}".`, 'Add it with "codex mcp add".');
  }
  for (const [name, { command, env }] of Object.entries(resolveMcpServers(workspace, list, repoDir))) {
    const path = Object(env).PATH ?? workspace.env.PATH;
    if (command && ![repoDir, workspace.dir].some((dir) => findProgram(command, path, dir))) {
      const problem = `The MCP server "${name}" starts "${workspace.mask(command)}", which is not installed or not on PATH.`;
      refuse("settings", problem, "Install it, or give its full path.");
    }
  }
}

function checkFolders(workspace: Workspace, profile: Profile): void {
  const [root = workspace.dir] = foldersOfCheckout(workspace.dir);
  const control = [...CONTROL.map((name) => join(workspace.dir, name)), join(root, ".git"), join(root, ".claude")].map(
    realPath,
  );
  for (const key of ["read", "write"] as const) {
    for (const folder of profile[key]) {
      const said = `${profile.placeOf(key, "write")}: ${folder}`;
      const real = realPath(folder);
      if (!existsSync(real) || !statSync(real).isDirectory())
        refuse("settings", `${said} is not a folder.`, "Make it, or mend the path.");
      const secrets = [workspace.dir, join(workspace.dir, ".env"), join(workspace.dir, ".heartbeat")].map(realPath);
      const held = (key === "write" ? [...secrets, ...control] : secrets).find((path) => isWithin(path, real));
      if (held) {
        const what = held === workspace.dir ? "the workspace, with its .env" : held;
        refuse("settings", `${said} holds ${what}.`, "Name only the folders in it that the agent needs.");
      }
      const above = key === "write" && control.find((path) => isWithin(real, path));
      if (above)
        refuse(
          "settings",
          `${said} is in ${relative(workspace.dir, above)}, which no agent changes unasked.`,
          "Name another folder.",
        );
    }
  }
}

function checkIncluded(workspace: Workspace, profile: Profile, repoDir: string | undefined): void {
  for (const path of profile.include) {
    const said = `${profile.placeOf("include")}: ${path}`;
    if (isAbsolute(path) || /^(~|\.\.)(\/|$)/.test(normalize(path)))
      refuse(
        "settings",
        `${said} is not within the repository.`,
        'Give a path from its folder, or name a folder in "read".',
      );
    if (!repoDir || /[*?[]/.test(path)) continue;
    if (realPath(join(repoDir, path)) === realPath(join(workspace.dir, ".env")))
      refuse(
        "settings",
        `${said} holds heartbeat's own secrets.`,
        `Name the variables that agents need in "env" in ${QUEUE_FILE}.`,
      );
    if (!existsSync(join(repoDir, path)))
      refuse("settings", `${said} is not in ${repoDir}.`, "Make it, or mend the path.");
  }
}

/** Refuses a restriction of the profile's that this runner would not enforce. */
export function checkRestrictions(profile: Profile, runner: RunnerSetting): void {
  if (runner.type !== "command") checkTools(profile);
  const problem = unhonoured(runner, profile.tools, { ...profile, mcpServers: serversFor(profile, runner.type) });
  if (problem) refuse("settings", `${profile.placeOf(/"(\w+)/.exec(problem)?.[1] ?? "", "tools")}: ${problem}`);
}

/** Refuses what a job in `repo` would lack on this host. With undefined, the repository is not known yet. */
export function checkNeeds(
  workspace: Workspace,
  profile: Profile,
  runner: RunnerSetting,
  repo: string | null | undefined,
): void {
  const repoDir = resolvePath(workspace, repo ?? ".");
  checkRestrictions(profile, runner);
  inPlace(`${profile.placeOf("mcpServers", "tools")}:`, "settings", () =>
    checkServers(workspace, serversFor(profile, runner.type), runner, repoDir),
  );
  checkFolders(workspace, profile);
  checkIncluded(workspace, profile, repo === undefined ? undefined : repoDir);
}

/** The first candidate must pass `check`. A fallback that does not is left out, and the job waits for the first. */
export function ableCandidates(candidates: Candidate[], check: (runner: RunnerSetting) => void): Candidate[] {
  const able = candidates.filter(({ runner }, index) => {
    try {
      check(runner);
      return true;
    } catch (error) {
      if (index === 0) throw error;
      return false;
    }
  });
  return able.map((candidate, index) => ({ ...candidate, hasFallback: index < able.length - 1 }));
}
