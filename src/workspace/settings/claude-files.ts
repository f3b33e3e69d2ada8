import { statSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { refuse } from "../../system/error.js";
import { listFolder, readBytes } from "../../system/files/files.js";
import { decodeText } from "../../system/text/encoding.js";
import { isWithin, pathsBelow } from "../control-paths.js";
import type { Workspace } from "../workspace.js";
import type { FrontMatter } from "./front-matter.js";
import { readLooseFrontMatter } from "./loose-front-matter.js";
import { claudeFolder, foldersOfCheckout } from "./mcp-servers.js";

/** The nearest first: the workspace's, its repository's, the owner's. */
function claudeFolders(workspace: Workspace): string[] {
  const projects = foldersOfCheckout(workspace.dir).reverse();
  return [...projects.map((dir) => join(dir, ".claude")), claudeFolder(workspace)];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function readLoose(workspace: Workspace, path: string): FrontMatter {
  const name = isWithin(path, workspace.dir) ? relative(workspace.dir, path) : path;
  return readLooseFrontMatter(decodeText(readBytes(path) ?? Buffer.alloc(0), name).text, name);
}

/** The path of each subagent, by the name that it states, or else by its file's. */
export function subagentFiles(workspace: Workspace): Map<string, string> {
  const found = new Map<string, string>();
  for (const path of claudeFolders(workspace).flatMap((folder) => pathsBelow(join(folder, "agents")))) {
    const text = path.endsWith(".md") && isFile(path) ? (readBytes(path)?.toString() ?? "") : "";
    const head = /^\s*---[\s\S]*?(?:\n---|$)/.exec(text)?.[0];
    if (!head) continue;
    const stated = /^name:[ \t]*["']?(.*?)["']?\s*(?: #.*)?$/m.exec(head)?.[1];
    const name = [stated, basename(path, ".md")].find((each) => each && /^[\p{L}\p{N}_-]+$/u.test(each));
    if (name && !found.has(name)) found.set(name, path);
  }
  return found;
}

export function findSubagent(workspace: Workspace, name: string): FrontMatter | undefined {
  const files = subagentFiles(workspace);
  const path = files.get(name) ?? [...files.values()].find((each) => basename(each, ".md") === name);
  return path === undefined ? undefined : readLoose(workspace, path);
}

/** A skill of an installed plugin, named PLUGIN:SKILL. The cache is laid out by marketplace, plugin and version. */
function pluginSkills(workspace: Workspace, skill: string): string[] {
  const [plugin = "", name] = skill.split(":");
  const cache = join(claudeFolder(workspace), "plugins", "cache");
  if (!name) return [];
  return listFolder(cache)
    .map((market) => join(cache, market, plugin))
    .flatMap((folder) => listFolder(folder).map((version) => join(folder, version, "skills", name, "SKILL.md")))
    .filter(isFile)
    .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
}

/** A skill's text for the prompt, and its folder if that holds files which the text may point to. */
export function readSkill(workspace: Workspace, skill: string, place: string): { text: string; folder?: string } {
  const path = [
    ...[`${skill}.md`, `${skill}/SKILL.md`].map((name) => join(workspace.dir, "prompts", "skills", name)),
    ...claudeFolders(workspace).map((folder) => join(folder, "skills", skill, "SKILL.md")),
    ...pluginSkills(workspace, skill),
  ].find(isFile);
  if (!path) {
    const remedy = `Write it in prompts/skills/${skill}.md, or in .claude/skills/${skill}/SKILL.md here or at home.`;
    refuse("settings", `${place}: there is no skill "${skill}".`, remedy);
  }
  const body = readLoose(workspace, path).body.trim();
  const folder = join(path, "..");
  if (basename(path) !== "SKILL.md" || listFolder(folder).length === 1) return { text: `# Skill: ${skill}\n\n${body}` };
  const text = body.replace(/\$\{CLAUDE_SKILL_DIR\}/g, () => folder);
  return { text: `# Skill: ${skill}\n\nIts files are in ${folder}.\n\n${text}`, folder };
}
