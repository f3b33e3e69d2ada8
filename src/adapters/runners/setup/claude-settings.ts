import { join, relative } from "node:path";
import * as z from "zod";
import { refuse } from "../../../system/error.js";
import { shellQuote } from "../../../system/text/text.js";
import { isWithin, realPath } from "../../../workspace/control-paths.js";
import { claudeFolder, foldersOfCheckout } from "../../../workspace/settings/mcp-servers.js";
import type { Workspace } from "../../../workspace/workspace.js";
import type { RunnerRequest } from "../runner.js";
import { settingsFolders, textOf } from "./instructions.js";

const rules = z.array(z.string()).default([]);
const settingsSchema = z.looseObject({
  env: z.record(z.string(), z.unknown()).default({}),
  permissions: z.object({ deny: rules, ask: rules }).prefault({}),
  hooks: z.record(z.string(), z.array(z.unknown())).default({}),
});

type ClaudeSettings = z.infer<typeof settingsSchema>;

const LOGIN_KEY = /^(apiKeyHelper|aws\w+|gcp\w+|forceLogin\w+|modelOverrides)$/;
const LOGIN_VARIABLE = /^(ANTHROPIC_|CLAUDE_CODE_(USE_|SKIP_|OAUTH_|CLIENT_)|AWS_|GOOGLE_|CLOUD_ML_|VERTEX_|AZURE_)/;
const SANDBOX = { enabled: true, failIfUnavailable: true, allowUnsandboxedCommands: false };

/** Claude Code would skip a broken file in silence, and its login and deny rules with it. */
function readSettings(path: string): ClaudeSettings {
  try {
    return settingsSchema.parse(JSON.parse(textOf(path).trim() || "{}"));
  } catch {
    return refuse(
      "settings",
      `${path} cannot be read as Claude Code's settings.`,
      'Mend it: "claude doctor" says how.',
    );
  }
}

function settingsIn(folder: string): ClaudeSettings[] {
  return ["settings.json", "settings.local.json"].map((name) => readSettings(join(folder, ".claude", name)));
}

function userSettings(workspace: Workspace): ClaudeSettings {
  return readSettings(join(claudeFolder(workspace), "settings.json"));
}

function only(from: object, keep: (name: string) => boolean): Record<string, unknown> {
  return Object.fromEntries(Object.entries(from).filter(([name]) => keep(name)));
}

/** How the owner logs in: the same for every call and for `doctor`, whichever repository is worked on. */
export function loginSettings(workspace: Workspace): { env: Record<string, unknown> } {
  const user = userSettings(workspace);
  const local = foldersOfCheckout(workspace.dir).flatMap(settingsIn);
  return {
    ...only(Object.assign({}, user, ...local), (key) => LOGIN_KEY.test(key)),
    env: Object.assign({}, user.env, ...local.map(({ env }) => only(env, (name) => LOGIN_VARIABLE.test(name)))),
  };
}

/** A hook finds its script in the owner's checkout. */
function hooksFrom(folder: string, hooks: object): Record<string, unknown[]> {
  return JSON.parse(JSON.stringify(hooks), (_, value) => {
    if (typeof value?.command !== "string") return value;
    if (!value.args) return { ...value, command: `export CLAUDE_PROJECT_DIR=${shellQuote(folder)}\n${value.command}` };
    const fill = (word: string): string => word.replace(/\$\{CLAUDE_PROJECT_DIR\}/g, () => folder);
    return { ...value, command: fill(value.command), args: value.args.map(fill) };
  });
}

/** A path in a project's rule starts at the project, which is now in two places. */
function anchored(rule: string, roots: string[]): string[] {
  const [, tool, path] = /^(Read|Edit|Write)\(\.?\/(?!\/)(.*)\)$/.exec(rule) ?? [];
  return tool ? roots.map((root) => `${tool}(/${root}/${path})`) : [rule];
}

/** A deny rule for a folder would also close one within it that may be written. Such a folder is only allowed for reading. */
export function holdsAny(folder: string, writable: string[]): boolean {
  return writable.some((inner) => isWithin(inner, folder));
}

/** What is passed as --settings. `skills` are folders whose files a skill may point to. */
export function claudeSettings(workspace: Workspace, request: RunnerRequest, skills: string[]): object {
  const { setup, cwd, readable, writable, sandbox } = request;
  const repoDir = realPath(setup.repoDir ?? workspace.dir);
  const inTree = (folder: string): string =>
    foldersOfCheckout(repoDir).includes(folder) ? join(cwd, relative(repoDir, folder)) : cwd;
  const projects = (setup.lean ? [] : settingsFolders(workspace, repoDir)).flatMap((folder) =>
    settingsIn(folder).map((settings) => ({ folder, settings })),
  );
  // Nobody is there to ask, so a rule that asks denies.
  const denied = projects.flatMap(({ folder, settings: { permissions } }) =>
    [...permissions.deny, ...permissions.ask].flatMap((rule) => anchored(rule, [folder, inTree(folder)])),
  );
  const hooks: Record<string, unknown[]> = {};
  const sources = projects.map(({ folder, settings }) => hooksFrom(folder, settings.hooks));
  if (typeof setup.hooks === "object") sources.push(hooksFrom(repoDir, setup.hooks));
  for (const [event, list] of sources.flatMap(Object.entries)) hooks[event] = (hooks[event] ?? []).concat(list);
  const login = loginSettings(workspace);
  const variables = projects.map(({ settings }) => only(settings.env, (name) => !LOGIN_VARIABLE.test(name)));
  const owners = Object.assign({}, userSettings(workspace), ...projects.map(({ settings }) => settings));
  return {
    ...login,
    // Their list is some 6 KB of each request, and comes after the task, where no other run's cache has it.
    disableBundledSkills: owners.disableBundledSkills !== false,
    env: Object.assign({}, login.env, ...variables),
    ...(setup.hooks ? { hooks } : { disableAllHooks: true }),
    permissions: {
      deny: [
        ...readable.filter((folder) => !holdsAny(folder, writable)).map((folder) => `Edit(/${folder}/**)`),
        ...denied,
      ],
      allow: [...skills, ...readable.filter((folder) => holdsAny(folder, writable))].map(
        (folder) => `Read(/${folder}/**)`,
      ),
    },
    sandbox: sandbox ? SANDBOX : undefined,
  };
}
