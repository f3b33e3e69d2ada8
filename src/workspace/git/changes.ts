import { formatSize } from "../../system/files/folders.js";
import type { Git } from "./git.js";

const DEPENDENCIES =
  /^(?:.*?\/)??(?:node_modules|bower_components|jspm_packages|\.pnpm-store|\.venv|site-packages|vendor\/bundle|Pods|\.terraform|\.tox)(?=\/)/;
const SHOWN = { files: 300, fileBytes: 2e6, bytes: 10e6 };

/** A file that a commit changes. `after` is undefined if it removes the file. */
export interface FileChange {
  path: string;
  isNew: boolean;
  after: TreeEntry | undefined;
}

interface TreeEntry {
  bytes: number;
  isRepository: boolean;
}

/** The folder of installed dependencies that a file is in. */
export function dependencyFolderOf(path: string): string | undefined {
  return DEPENDENCIES.exec(path)?.[0];
}

async function entriesOf(git: Git, commit: string): Promise<Map<string, TreeEntry>> {
  const lines = (await git("ls-tree", "-r", "-l", "-z", "--full-tree", commit)).split("\0").filter(Boolean);
  return new Map(
    lines.map((line) => {
      const tab = line.indexOf("\t");
      const [, type, , size] = line.slice(0, tab).split(/ +/);
      return [line.slice(tab + 1), { bytes: Number(size) || 0, isRepository: type === "commit" }];
    }),
  );
}

/** What a commit changes, without reading any file. `git` runs in the repository's root. */
export async function changesOf(git: Git, commit: string, from = "HEAD"): Promise<FileChange[]> {
  const flags = ["--name-status", "--no-renames", "--ignore-submodules=none", "-z"];
  const listed = await git("diff", ...flags, `${from}...${commit}`, "--");
  if (!listed) return [];
  const after = await entriesOf(git, commit);
  return Array.from(listed.matchAll(/(\w+)\0([^\0]+)\0/g), ([, status, path = ""]) => ({
    path,
    isNew: status === "A",
    after: after.get(path),
  }));
}

/** A commit's diff, for reading. Large files and installed dependencies are named first, and never loaded. */
export async function readDiff(git: Git, commit: string, from = "HEAD"): Promise<string> {
  const shown: string[] = [];
  const omitted = new Map<string, number>();
  let room = SHOWN.bytes;
  const changes = await changesOf(git, commit, from);
  if (changes.length === 0) return "";
  const before = await entriesOf(git, await git("merge-base", from, commit));
  for (const { path, after } of changes) {
    const bytes = Math.max(before.get(path)?.bytes ?? 0, after?.bytes ?? 0);
    const folder = dependencyFolderOf(path);
    if (!folder && bytes <= Math.min(room, SHOWN.fileBytes) && shown.length < SHOWN.files) {
      shown.push(path);
      room -= bytes;
    } else {
      const name = folder ? `${folder}/` : path;
      omitted.set(name, (omitted.get(name) ?? 0) + bytes);
    }
  }
  const notes = [...omitted]
    .sort(([, a], [, b]) => b - a)
    .slice(0, 50)
    .map(([name, bytes]) => `Not shown: ${name} (${formatSize(bytes)})`);
  if (omitted.size > notes.length) notes.push(`Not shown: ${omitted.size - notes.length} more files`);
  const paths = omitted.size > 0 ? shown : [];
  const diff =
    shown.length > 0 && (await git("diff", "--no-ext-diff", "--no-color", `${from}...${commit}`, "--", ...paths));
  return [...notes, diff].filter(Boolean).join("\n");
}
