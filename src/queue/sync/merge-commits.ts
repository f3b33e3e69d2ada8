import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HeartbeatError, refuse } from "../../system/error.js";
import { hostName } from "../../system/host-name.js";
import { notify } from "../../workspace/alerts/alerts.js";
import { gitOf, repositoryOf, unlessFailed } from "../../workspace/git/git.js";
import { type ScratchCommit, withScratchCommit } from "../../workspace/git/scratch-commit.js";
import type { PromptRecord } from "../../workspace/prompt-copies/copies.js";
import { formatPromptRecord, parsePromptRecord } from "../../workspace/prompt-copies/copies.js";
import { choosePrompt, mergePromptRecords } from "../../workspace/prompt-copies/merge.js";
import { queueFiles } from "../../workspace/queue-file.js";
import { mergeHostRecords } from "../../workspace/state/hosts.js";
import { PROMPT_RECORD } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { mapSides } from "../merge/merge-lines.js";
import { mergeQueueFiles } from "./merge-files.js";

/** Resolves one file that both sides changed. Gives what had to be kept in two versions. */
async function resolve(
  workspace: Workspace,
  draft: ScratchCommit,
  listing: string,
  zone: string,
  prompts: PromptRecord,
): Promise<string[]> {
  const [, base = ".", ours = ".", theirs = ".", path = ""] = /^(\S+) (\S+) (\S+)\t(.*)$/s.exec(listing) ?? [];
  const { prefix } = await repositoryOf(workspace);
  const name = path.startsWith(prefix) ? path.slice(prefix.length) : "";
  const isQueue = queueFiles(workspace).includes(name) || /^archive\/\d{4}-\d\d\.md$/.test(name);
  const isOwn = /^(results|memory|hosts)\//.test(name);
  const refusal = new HeartbeatError(
    "git",
    `${path} was changed here and on the remote in ways that conflict.`,
    'Run "git pull" and resolve it.',
  );
  writeFileSync(join(draft.dir, ".empty"), "");
  const temporary = mapSides({ base, ours, theirs }, (file) => (file === "." ? ".empty" : file));
  const files = mapSides(temporary, (file) => readFileSync(join(draft.dir, file)));

  if (name === PROMPT_RECORD.file) {
    await draft.put(path, formatPromptRecord(prompts));
    return [];
  }
  const given = name.startsWith("prompts/") ? prompts[name.slice("prompts/".length)]?.given : undefined;
  const side = given && choosePrompt(given, files.ours, files.theirs);
  if (side) {
    await draft.put(path, { ours, theirs }[side] === "." ? null : files[side]);
    return [];
  }
  if (ours === "." || theirs === ".") {
    if (!isOwn) throw refusal;
    await draft.put(path, ours === "." ? files.theirs : files.ours);
    return [];
  }
  const record = /^hosts\/[^/]+\.json$/.test(name) && mergeHostRecords(name, files);
  if (record) {
    await draft.put(path, record);
    return [];
  }
  if (isQueue) {
    const { bytes, conflicts } = mergeQueueFiles(files, name, zone);
    await draft.put(path, bytes);
    return conflicts;
  }
  if (
    (await unlessFailed(
      draft.git("merge-file", ...(isOwn ? ["--union"] : []), temporary.ours, temporary.base, temporary.theirs),
    )) === undefined
  )
    throw refusal;
  const blob = await draft.git("hash-object", "-w", `--path=${path}`, temporary.ours);
  const mode = (await draft.git("ls-files", "--stage", "--", path)).split("\n").at(-1)?.slice(0, 6);
  await draft.git("update-index", "--verbose", "--cacheinfo", `${mode},${blob},${path}`);
  return [];
}

/** Makes the merge of two commits without touching the checkout, so that no conflict can ever be left in it. */
export async function mergeCommits(workspace: Workspace, ours: string, theirs: string, zone: string): Promise<string> {
  const base = await unlessFailed(gitOf(workspace)("merge-base", ours, theirs));
  if (!base)
    refuse(
      "git",
      "The remote's branch has no history in common with this one.",
      "Make this workspace a clone of the remote.",
    );
  const recordAt = async (commit: string): Promise<PromptRecord> =>
    parsePromptRecord(await unlessFailed(gitOf(workspace)("show", `${commit}:./${PROMPT_RECORD.file}`)));
  const prompts = mergePromptRecords(await recordAt(ours), await recordAt(theirs));
  return withScratchCommit(workspace, async (draft) => {
    await draft.git("read-tree", "-i", "-m", "--aggressive", base, ours, theirs);
    const conflicts: string[] = [];
    for (const listing of (await draft.git("checkout-index", "--stage=all", "--all", "-z"))
      .split("\0")
      .filter(Boolean)) {
      conflicts.push(...(await resolve(workspace, draft, listing, zone, prompts)));
    }
    const commit = await draft.commit([theirs, ours], `Merge what changed on ${hostName(workspace.env)}`);
    if (conflicts.length > 0)
      notify(workspace, {
        kind: "alert",
        text: `Two machines changed ${conflicts.join(", ")}. HEARTBEAT.md has both versions.`,
      });
    return commit;
  });
}
