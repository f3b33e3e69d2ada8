import { isForModel, needsModel } from "../queue/readiness/findings.js";
import { readAfterSave } from "../queue/store/change-queue.js";
import { type Snapshot, usableSnapshot } from "../queue/store/snapshot.js";
import { withLock } from "../workspace/locks.js";
import { lastGoodSettings } from "../workspace/settings/last-good-settings.js";
import { profileNames } from "../workspace/settings/profiles.js";
import type { Finding, Judged, Verdict } from "../workspace/state/shapes.js";
import { readSpool, spoolSize } from "../workspace/state/spool.js";
import type { Workspace } from "../workspace/workspace.js";
import { applyVerdicts, withoutApplied } from "./apply.js";
import { knownAlready } from "./known.js";
import { ownCommitVerdicts } from "./own-commits.js";
import { verdictByRule } from "./verdicts.js";

/** Gives verdicts to the findings that need no model: by their route, a mute, or an item that covers them. */
export async function freeVerdicts(workspace: Workspace, snapshot: Snapshot, findings: Finding[]): Promise<Judged[]> {
  const known = knownAlready(workspace, snapshot, findings);
  const own = await ownCommitVerdicts(
    workspace,
    findings.filter(({ verdict }) => !verdict),
  );
  return findings.flatMap((finding) => {
    const byRule = (): Verdict | undefined =>
      needsModel(finding, snapshot.settings) ? undefined : verdictByRule(finding, () => profileNames(workspace));
    const verdict = finding.verdict ?? known.get(finding) ?? own.get(finding) ?? byRule();
    return verdict ? { ...finding, verdict } : [];
  });
}

/** Applies the findings that are not for a model. It has a lock of its own, so it never waits for a call. */
export async function routeFindings(
  workspace: Workspace,
  { dryRun }: { dryRun?: boolean | undefined } = {},
): Promise<Judged[]> {
  if (spoolSize(workspace) === 0) return [];
  return withLock(workspace, "route", async () => {
    const settings = lastGoodSettings(workspace);
    const findings = withoutApplied(
      workspace,
      readSpool(workspace).filter((finding) => !isForModel(finding, settings)),
    );
    // A message needs no queue, so it also goes out while HEARTBEAT.md cannot be used.
    const judged = usableSnapshot(workspace)
      ? await freeVerdicts(workspace, await readAfterSave(workspace), findings)
      : findings.flatMap((finding) =>
          finding.policy.route === "notify" ? { ...finding, verdict: verdictByRule(finding, () => []) } : [],
        );
    if (!dryRun) await applyVerdicts(workspace, judged);
    return judged;
  });
}
