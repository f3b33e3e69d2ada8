import { join } from "node:path";
import * as z from "zod";
import { refuse } from "../../system/error.js";
import { listFolder, readBytes } from "../../system/files/files.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { decodeText } from "../../system/text/encoding.js";
import { MINUTE } from "../../system/time/duration.js";
import type { Job } from "../state/shapes.js";
import { AUTONOMIES } from "../terms.js";
import type { Workspace } from "../workspace.js";
import { resolvePath } from "../workspace.js";
import { checkFrontMatter, readFrontMatter } from "./front-matter.js";
import { mcpServerList } from "./mcp-servers.js";
import { findPrompt } from "./prompts.js";
import { choiceKeys } from "./runner-settings.js";
import { duration, flag, fraction, keys, money, shortFor, wholeNumber, wordList } from "./setting-types.js";

export const DEFAULT_AGENT = "general";
export const READING_TOOLS = ["Read", "Glob", "Grep"];

const autoMerge = keys({
  on: flag.default(true),
  confidence: fraction.default(0.95),
  files: wholeNumber(1).default(2),
  lines: wholeNumber(1).default(50),
});

const PERMISSION_MODES = ["default", "manual", "acceptEdits", "auto", "dontAsk", "bypassPermissions", "plan"] as const;

/** Front matter gives only text, and Claude Code wants these as numbers and flags. */
function withHookTypes(hooks: Record<string, unknown>): Record<string, unknown> {
  return JSON.parse(JSON.stringify(hooks), (key, value) =>
    /^(timeout:\d+(\.\d+)?|(async|asyncRewake|once):(true|false))$/.test(`${key}:${value}`) ? JSON.parse(value) : value,
  );
}

const pathList = z.preprocess(
  (value) => (typeof value === "string" ? value.split(/,\s+/) : value),
  z.array(z.string()),
);

const hooks = z.union([flag, z.record(z.string(), z.unknown()).transform(withHookTypes)], {
  error: "should be true, false, or hooks by event as in Claude Code's settings.",
});

const profileSchema = keys({
  name: z.string().optional(),
  description: z.string().default(""),
  // Claude Code's subagent files have a colour, which means nothing here.
  color: z.string().optional(),
  ...choiceKeys,
  tools: wordList.default(["Bash", "Edit", "Write", ...READING_TOOLS]),
  disallowedTools: wordList.default([]),
  lean: flag.default(false),
  hooks: hooks.default(false),
  mcpServers: mcpServerList.default([]),
  permissionMode: z.enum(PERMISSION_MODES).optional(),
  maxTurns: wholeNumber(1).optional(),
  effort: z.enum(["minimal", "low", "medium", "high", "xhigh", "max"]).optional(),
  read: pathList.default([]),
  write: pathList.default([]),
  include: pathList.default([]),
  budget: money.default(5),
  timeout: duration.default(30 * MINUTE),
  autonomy: z.enum(AUTONOMIES).optional(),
  skills: wordList.default([]),
  sandbox: flag.default(false),
  diagnose: fraction.optional(),
  reviewer: z.string().optional(),
  pullRequest: flag.default(false),
  autoMerge: shortFor("on", autoMerge).optional(),
});

/** `read` and `write` are absolute. */
export type Profile = z.infer<typeof profileSchema> & { name: string; instructions: string; warnings: string[] };

export function profileNames(workspace: Workspace): string[] {
  const files = listFolder(join(workspace.dir, "prompts", "agents"));
  return [...new Set([DEFAULT_AGENT, ...files.flatMap((file) => /^([\p{L}\p{N}_-]+)\.md$/u.exec(file)?.[1] ?? [])])];
}

function readSkill(workspace: Workspace, skill: string, place: string): string {
  const names = [`prompts/skills/${skill}.md`, `prompts/skills/${skill}/SKILL.md`, `.claude/skills/${skill}/SKILL.md`];
  for (const name of names) {
    const bytes = readBytes(join(workspace.dir, name));
    if (bytes) return `# Skill: ${skill}\n\n${readFrontMatter(decodeText(bytes, name).text, name).body.trim()}`;
  }
  refuse("settings", `${place}: there is no skill "${skill}".`, `Write it in ${names[0]}.`);
}

export function readProfile(workspace: Workspace, name: string): Profile {
  const source = findPrompt(workspace, `agents/${name}.md`);
  if (!source) {
    const remedy = `${didYouMean(name, profileNames(workspace))} Or write prompts/agents/${name}.md.`;
    refuse("settings", `There is no agent "${name}".`, remedy);
  }
  const { value, warnings } = checkFrontMatter(source, profileSchema, workspace.env);
  const place = `${source.name}:${source.lineOf(["skills"])}`;
  const skills = value.skills.map((skill) => readSkill(workspace, skill, place));
  return {
    ...value,
    name,
    model: value.model === "inherit" ? undefined : value.model,
    tools: value.tools.filter((tool) => !value.disallowedTools.includes(tool)),
    read: value.read.map((folder) => resolvePath(workspace, folder)),
    write: value.write.map((folder) => resolvePath(workspace, folder)),
    instructions: [source.body.trim(), ...skills].join("\n\n"),
    warnings,
  };
}

export function isReadOnly(tools: string[]): boolean {
  return !tools.some((tool) => /^(Bash|Edit|Write|MultiEdit|NotebookEdit)\b/.test(tool));
}

/** The profiles that a model may hand work to: those that can be read, and are not another's reviewer. */
export function offeredProfiles(workspace: Workspace): Profile[] {
  const profiles = profileNames(workspace).flatMap((name) => {
    try {
      return readProfile(workspace, name);
    } catch {
      // `check` reports it, and so does any item that names it.
      return [];
    }
  });
  return profiles.filter(({ name }) => !profiles.some(({ reviewer }) => reviewer === name));
}

/** The profile whose model does this job: the item's own, or for a review its reviewer's. */
export function profileForJob(workspace: Workspace, { agent, step }: Job): Profile {
  const own = readProfile(workspace, agent ?? DEFAULT_AGENT);
  return step === "review" ? readProfile(workspace, own.reviewer ?? "") : own;
}
