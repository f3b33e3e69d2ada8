import { rmSync } from "node:fs";
import type { Predicate } from "../../adapters/predicates/discover.js";
import { removeState } from "../../adapters/predicates/state-folder.js";
import { forgetPredicate } from "../../pulse/collect-findings.js";
import { isOpen } from "../../queue/format/item.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { forgetAlert, readEpisodes } from "../../workspace/alerts/alerts.js";
import { changedFiles, commitPaths } from "../../workspace/git/commits.js";
import { gitOf, refuseUnfinished } from "../../workspace/git/git.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { record } from "../../workspace/journal/journal.js";
import { withLock } from "../../workspace/locks.js";
import { formatSource } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";

export interface Removal {
  /** The last commit that has the script. */
  commit: string;
  findings: number;
  alerts: number;
  /** The ids of its open items, which stay. */
  items: string[];
}

/** The script is committed as it stands before it goes, so that git can always give it back. */
function removeScript(workspace: Workspace, { name, path }: Predicate): Promise<string> {
  return withRepository(workspace, async () => {
    const [git, file] = [gitOf(workspace), `predicates/${name}`];
    await refuseUnfinished(workspace);
    await commitPaths(workspace, `Keep the predicate ${name} as it was`, [file]);
    if (!(await git("ls-files", "--", file)) || (await changedFiles(git, [file])).length > 0)
      refuse("git", `git does not take ${file}, so it would be lost, and was left.`, "Move or delete it yourself.");
    const commit = await git("rev-parse", "--short=7", "HEAD");
    rmSync(path);
    await commitPaths(workspace, `Remove the predicate ${name}`, [file]);
    return commit;
  });
}

/** Removes a predicate with its state. Its alerts end, and its waiting findings are recorded as ignored. */
export function removePredicate(workspace: Workspace, predicate: Predicate): Promise<Removal> {
  const { name } = predicate;
  const source = formatSource({ kind: "predicate", name });
  const isOwn = (other: string): boolean => other === source || other.startsWith(`${source}:`);
  const remove = async (): Promise<Removal> => {
    const commit = await removeScript(workspace, predicate);
    const findings = forgetPredicate(workspace, name);
    removeState(workspace, name);
    const episodes = readEpisodes(workspace).filter(
      ({ key }) =>
        [`predicate/${name}`, `predicate/${name}/flood`].includes(key) ||
        (key.startsWith("finding/") && isOwn(key.slice("finding/".length))),
    );
    const firing = episodes.filter(({ clearedAt }) => clearedAt === undefined);
    for (const { text } of firing)
      record(workspace, { type: "notice", kind: "alert", text: `Ended, since ${name} was removed: ${text}` });
    for (const { key } of episodes) forgetAlert(workspace, key);
    const items = (usableSnapshot(workspace)?.queue.items ?? []).flatMap(
      (item) => (isOpen(item) && isOwn(item.source ?? "") && item.id) || [],
    );
    return { commit, findings, alerts: firing.length, items };
  };
  // No stage may have one of its findings in hand meanwhile.
  return withLock(workspace, "pulse", () => withLock(workspace, "triage", () => withLock(workspace, "route", remove)));
}
