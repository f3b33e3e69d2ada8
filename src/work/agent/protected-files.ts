import { basename, join, relative, resolve } from "node:path";
import { discoverPredicates } from "../../adapters/predicates/discover.js";
import type { Item } from "../../queue/format/item.js";
import { itemsAndRoutines } from "../../queue/format/parse.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { formatSize } from "../../system/files/folders.js";
import { changesOf, dependencyFolderOf, type FileChange } from "../../workspace/git/changes.js";
import { headOf } from "../../workspace/git/refs.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Checkout } from "../branches/checkout.js";

const STEERING =
  /^(heartbeat\.md|\.env|\.mcp\.json|\.gitattributes|(predicates|gates|prompts|memory|archive|hosts|\.heartbeat|\.claude|\.codex|\.agents|\.husky|\.githooks)(\/.*)?|results\/[^/]+\.plan\.md)$/i;
const BULK = { fileBytes: 20e6, bytes: 50e6, files: 1000 };
const SCRIPT_NAME = /\.(sh|bash|zsh|py|rb|pl|php|lua|[cm]?[jt]s|awk|mk)$/;
const LAUNCHER =
  /^(sh|bash|dash|zsh|source|\.|exec|env|sudo|nohup|time|node|tsx|python[\d.]*|ruby|perl|php|then|do|if|!)$/;
const RECIPES: Record<string, string[]> = {
  npm: ["package.json", ".npmrc"],
  pnpm: ["package.json", ".npmrc"],
  yarn: ["package.json"],
  make: ["Makefile", "makefile", "GNUmakefile"],
  just: ["justfile"],
};

/** The files that a shell command runs, as far as its words show. A file that it only reads is not among them. */
export function scriptsNamedBy(command: string): string[] {
  const text = command.replace(/"?\$\{?HEARTBEAT_(DIR|REPO)\}?"?\//g, "");
  let folder = ".";
  return text.split(/[;&|()`\n]/).flatMap((simple) => {
    const words = (simple.match(/(?:"[^"]*"|'[^']*'|[^\s<>"'])+/g) ?? []).map((word) => word.replace(/["']/g, ""));
    const operands = words.filter((word) => !/^(-|\w+=)/.test(word));
    if (operands[0] === "cd") folder = join(folder, operands[1] ?? ".");
    const program = operands.find((word) => !LAUNCHER.test(basename(word))) ?? "";
    const named = [
      program,
      ...(Object.hasOwn(RECIPES, program) ? (RECIPES[program] ?? []) : []),
      ...operands.filter((word) => SCRIPT_NAME.test(word)),
    ];
    const inner = operands.filter((word) => word.includes(" ") && word !== simple).flatMap(scriptsNamedBy);
    return [...named, ...inner].filter(Boolean).flatMap((name) => [name, join(folder, name)]);
  });
}

/** Every value of a `run` key in the settings, such as a channel's command. */
function commandsIn(settings: unknown): string[] {
  if (!settings || typeof settings !== "object") return [];
  return Object.entries(settings).flatMap(([key, value]) =>
    /^(run|command)$/.test(key) && typeof value === "string" ? value : commandsIn(value),
  );
}

/** What would weigh on the repository for good, or leave it pointing at a commit that no clone can get. */
async function bulkIn({ git }: Checkout, commit: string, changes: FileChange[]): Promise<string | undefined> {
  const written = changes.flatMap(({ path, isNew, after }) => (after ? { path, isNew, ...after } : []));
  const added = written.filter(({ isNew }) => isNew);
  const few = (names: string[]): string => [...new Set(names)].slice(0, 5).join(", ");
  const folders = added.flatMap(({ path }) => dependencyFolderOf(path) ?? []);
  if (folders.length > 0) return `It adds installed dependencies: ${few(folders)}.`;
  const large = written.filter(({ bytes }) => bytes > BULK.fileBytes);
  if (large.length > 0)
    return `It adds a very large file: ${few(large.map(({ path, bytes }) => `${path} (${formatSize(bytes)})`))}.`;
  const total = written.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total > BULK.bytes || added.length > BULK.files)
    return `It writes ${written.length} files, ${formatSize(total)} in all.`;
  const filter = [`--filter=blob:limit=${BULK.fileBytes + 1}`, "--filter-print-omitted"];
  if (/^~/m.test(await git("rev-list", "--objects", ...filter, `HEAD..${commit}`)))
    return "One of its commits adds a very large file, which would stay in the history.";
  const repositories = written.flatMap(({ path, isRepository }) => (isRepository ? path : []));
  if (repositories.length === 0) return undefined;
  return `It points ${few(repositories)} at a commit that may exist on this machine alone.`;
}

/** Whether a .gitignore loses its line for .env, so that the owner's next "git add --all" would commit the secrets. */
async function exposesEnv({ git, root }: Checkout, range: string, changed: string[]): Promise<boolean> {
  const files = changed.filter((file) => basename(file) === ".gitignore").map((file) => join(root, file));
  if (files.length === 0) return false;
  const flags = ["--no-ext-diff", "--no-color", "--no-renames", "--unified=0"];
  const diff = await git("diff", ...flags, range, "--", ...files);
  return /^-\/?\.env\*?\s*$/m.test(diff) && !/^\+\/?\.env\*?\s*$/m.test(diff);
}

/** Why a commit needs the owner's yes: it is bulky, or would change what heartbeat itself runs, obeys or checks. */
export async function reasonForReview(
  workspace: Workspace,
  snapshot: Snapshot,
  item: Item,
  checkout: Checkout,
  commit: string,
): Promise<string | undefined> {
  if (commit === (await headOf(checkout))) return undefined;
  const { queue, settings } = snapshot;
  const range = `HEAD...${commit}`;
  const changes = await changesOf(checkout.git, commit);
  const changed = changes.map(({ path }) => path);
  const bulk = await bulkIn(checkout, commit, changes);
  if (changed.length === 0) return bulk;
  const commands = [
    ...itemsAndRoutines(queue).flatMap(({ run, verify, gate }) => [run, verify, gate]),
    ...discoverPredicates(workspace).flatMap(({ header }) => [header.run, ...Object.values(header.actions ?? {})]),
    ...commandsIn(settings),
  ];
  const named = (command: string | null | undefined, dir: string): string[] =>
    scriptsNamedBy(command ?? "").map((name) => resolve(dir, name).toLowerCase());
  const scripts = new Set([
    ...[...new Set(commands)].flatMap((command) => named(command, workspace.dir)),
    ...named(item.verify, checkout.dir),
  ]);
  const guarded = changed.filter((file) => {
    const path = join(checkout.root, file);
    // A script is also changed by replacing a folder above it.
    const isScript = [...scripts].some((script) => `${script}/`.startsWith(`${path.toLowerCase()}/`));
    return isScript || STEERING.test(relative(workspace.dir, path));
  });
  const steering =
    guarded.length > 0 && `It changes ${guarded.slice(0, 10).join(", ")}, which heartbeat runs or obeys.`;
  if (steering || bulk) return [steering, bulk].filter(Boolean).join(" ");
  if (await exposesEnv(checkout, range, changed)) return "It takes .env out of .gitignore.";

  // git's output reaches us unmasked, so a difference after masking is a secret.
  const added = (
    await checkout.git("diff", "--no-ext-diff", "--no-color", "--unified=0", "--irreversible-delete", range)
  ).replace(/^[^+].*$/gm, "");
  if (/^\+(<{7}|>{7}) /m.test(added)) return "It adds git conflict markers.";
  return workspace.mask(added) === added ? undefined : "It writes a value from .env into a file.";
}
