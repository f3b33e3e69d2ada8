import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { refuse } from "../../system/error.js";
import { packagePath } from "../../system/installation.js";
import { commitPaths } from "../../workspace/git/commits.js";
import { gitOf, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { readCopies } from "../../workspace/prompt-copies/copies.js";
import { recordCopies } from "../../workspace/prompt-copies/update.js";
import { QUEUE_FILE, queuePath } from "../../workspace/queue-file.js";
import { RUNNER_TYPES } from "../../workspace/settings/runner-settings.js";
import { backupPath, statePath } from "../../workspace/state/state.js";
import { PROMPT_RECORD } from "../../workspace/state/stored.js";
import { type OpenOptions, openWorkspace, type Workspace } from "../../workspace/workspace.js";

export interface Initialised {
  workspace: Workspace;
  created: string[];
  kept: string[];
}

const ENV_TEMPLATE = "# Secrets, one NAME=value on a line. Their values are masked wherever heartbeat writes.\n";

function shipped(folder: string): [string, string][] {
  const names = readdirSync(packagePath(folder), { recursive: true, encoding: "utf8" }).map((name) =>
    join(folder, name),
  );
  return names
    .filter((name) => statSync(packagePath(name)).isFile())
    .map((name) => [name, readFileSync(packagePath(name), "utf8")]);
}

function template(runner: string): [string, string][] {
  return [
    [QUEUE_FILE, readFileSync(packagePath(QUEUE_FILE), "utf8").replace(/^runner: \w+/m, `runner: ${runner}`)],
    ...shipped("predicates"),
    ...shipped("prompts"),
    ["inbox/.gitignore", "*\n!.gitignore\n"],
    [".gitignore", ".heartbeat/\n.env\n"],
    [".env", ENV_TEMPLATE],
  ];
}

async function ensureRepository(workspace: Workspace): Promise<void> {
  const git = gitOf(workspace);
  const inside = await unlessFailed(git("rev-parse", "--show-toplevel"));
  // A folder that the surrounding repository ignores could never be committed there.
  const ignored = inside !== undefined && inside !== workspace.dir && (await ignores(workspace, QUEUE_FILE));
  if (inside === undefined || ignored)
    await git("init", ...((await unlessFailed(git("config", "init.defaultBranch"))) ? [] : ["--initial-branch=main"]));
}

async function ignores(workspace: Workspace, path: string): Promise<boolean> {
  return (
    (await unlessFailed(gitOf(workspace, { env: { GIT_LITERAL_PATHSPECS: "0" } })("check-ignore", path))) !== undefined
  );
}

/** Makes a workspace and its first commit. A file that is there already is left as it is. */
export async function initWorkspace(
  dir: string,
  options: OpenOptions & { runner?: string | undefined } = {},
): Promise<Initialised> {
  const { runner = "rules" } = options;
  // The command runner needs its command, which only the file can give.
  const known = RUNNER_TYPES.filter((type) => type !== "command");
  if (!known.some((type) => type === runner)) {
    refuse("usage", `--runner "${runner}" is not known.`, `Choose one of ${known.join(", ")}.`);
  }
  mkdirSync(dir, { recursive: true });
  const workspace = await openWorkspace(dir, options);
  await ensureRepository(workspace);

  // They are of an earlier workspace in this folder, whose pause and findings must not come back.
  const copies = !existsSync(queuePath(workspace)) && !existsSync(statePath(workspace)) && backupPath(workspace);
  if (copies) rmSync(copies, { recursive: true, force: true });

  const result: Initialised = { workspace, created: [], kept: [] };
  for (const [name, content] of template(runner)) {
    const path = join(workspace.dir, name);
    (existsSync(path) ? result.kept : result.created).push(name);
    if (existsSync(path)) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, {
      flag: "wx",
      mode: name === ".env" ? 0o600 : name.startsWith("predicates/") ? 0o777 : 0o666,
    });
  }
  if (!(await ignores(workspace, ".env"))) {
    const info = join((await repositoryOf(workspace)).commonDir, "info");
    mkdirSync(info, { recursive: true });
    appendFileSync(join(info, "exclude"), "\n.env\n");
  }

  const paths = result.created.filter((name) => name !== ".env");
  const copied = readCopies(workspace).filter(({ name }) => paths.includes(`prompts/${name}`));
  if (copied.length > 0) {
    recordCopies(workspace, copied);
    paths.push(PROMPT_RECORD.file);
  }
  await withRepository(workspace, () => commitPaths(workspace, "Start a heartbeat workspace", paths));
  return result;
}
