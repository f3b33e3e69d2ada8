import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { listFolder, readBytes } from "../../../system/files/files.js";
import { decodeText } from "../../../system/text/encoding.js";
import { homeOf, isWithin, realPath } from "../../../workspace/control-paths.js";
import { foldersOfCheckout } from "../../../workspace/settings/mcp-servers.js";
import type { Workspace } from "../../../workspace/workspace.js";

// A CLI would read these from the worktree, where an earlier attempt may have written them. So it is told not to, and
// is handed the ones in the owner's checkout.

const INSTRUCTIONS = ["CLAUDE.md", ".claude/CLAUDE.md", "CLAUDE.local.md", "AGENTS.md", "AGENTS.override.md"];

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

export function textOf(path: string): string {
  const bytes = isFile(path) && readBytes(path);
  return bytes ? decodeText(bytes, path).text : "";
}

export function filesBelow(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [];
  return names.filter((name) => isFile(join(folder, name))).sort();
}

/** The folders whose settings and skills count: the workspace's, then the repository's. */
export function settingsFolders(workspace: Workspace, repoDir: string): string[] {
  return [...new Set([workspace.dir, realPath(repoDir)].flatMap(foldersOfCheckout))];
}

/** The repository's instructions and the files that they bring in with @path, each once. */
export function instructionsIn(workspace: Workspace, repoDir: string): string {
  const folders = foldersOfCheckout(realPath(repoDir));
  const [root = repoDir] = folders;
  const found = new Map<string, string>();
  const add = (path: string): void => {
    // Outside the repository only Markdown is read, so that a stranger's repository cannot ask for a key file.
    const mayRead = isFile(path) && (isWithin(realPath(path), root) || realPath(path).endsWith(".md"));
    const text = mayRead ? textOf(path).trim() : "";
    if (!text || found.has(text)) return;
    found.set(text, path.replace(`${root}/`, ""));
    for (const [, name = ""] of text.replace(/```.*?```|`[^`\n]*`/gs, "").matchAll(/(?:^|\s)@(\S*[\w-])/g))
      add(resolve(dirname(path), name.replace(/^~(?=\/)/, homeOf(workspace))));
  };
  for (const folder of folders) {
    const rules = filesBelow(join(folder, ".claude/rules")).filter((name) => name.endsWith(".md"));
    for (const name of [...INSTRUCTIONS, ...rules.map((rule) => `.claude/rules/${rule}`)]) add(join(folder, name));
  }
  return workspace.mask([...found].map(([text, name]) => `\n\n# The repository's ${name}\n\n${text}`).join(""));
}

/** Each skill's folder by its name. */
export function skillsIn(workspace: Workspace, repoDir: string): Map<string, string> {
  const places = settingsFolders(workspace, repoDir).flatMap((folder) =>
    [".codex", ".agents", ".claude"].map((name) => join(folder, name, "skills")),
  );
  return new Map(
    places
      .flatMap((place) => listFolder(place).map((name) => [name, join(place, name)] as const))
      .filter(([, folder]) => isFile(join(folder, "SKILL.md"))),
  );
}
