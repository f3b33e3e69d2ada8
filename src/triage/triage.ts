import { setTimeout as sleep } from "node:timers/promises";
import { readCalls } from "../queue/budget/spending.js";
import { isDue, isForModel, MAX_TRIES } from "../queue/readiness/findings.js";
import { readAfterSave } from "../queue/store/change-queue.js";
import { backOff, isAhead, MINUTE } from "../system/time/duration.js";
import { inZone } from "../system/time/zone.js";
import { clearAlert, raiseAlert, raiseTrouble } from "../workspace/alerts/alerts.js";
import { withLock } from "../workspace/locks.js";
import type { Finding, Judged } from "../workspace/state/shapes.js";
import { readSpool, spool, spoolSize } from "../workspace/state/spool.js";
import type { Workspace } from "../workspace/workspace.js";
import { applyVerdicts, withoutApplied } from "./apply.js";
import { BATCH_SIZE, nextBatch } from "./batch.js";
import { type Judgement, judge } from "./judge.js";
import { freeVerdicts, routeFindings } from "./route-findings.js";

const BURST_GAP = 500;

export interface Triaged {
  judged: Judged[];
  /** Why findings are left in the spool. */
  note?: string | undefined;
}

function putBack(workspace: Workspace, finding: Finding): void {
  const tries = (finding.tries ?? 0) + 1;
  const wait = tries < MAX_TRIES ? backOff(5 * MINUTE, tries) - MINUTE : 0;
  spool(workspace, { ...finding, tries, notBefore: workspace.now() + wait });
}

/** Waits a moment if events are still coming in, so that a burst is one call. The first never waits long. */
async function isInBurst(workspace: Workspace, findings: Finding[]): Promise<boolean> {
  const age = (finding: Finding | undefined): number => workspace.now() - (finding?.at ?? 0);
  const events = findings.filter(({ source }) => source.startsWith("event/"));
  if (findings.length >= BATCH_SIZE || age(events.at(-1)) > BURST_GAP || age(findings[0]) > 6 * BURST_GAP) return false;
  const before = spoolSize(workspace);
  await sleep(BURST_GAP);
  return spoolSize(workspace) > before;
}

async function round(workspace: Workspace, options: TriageOptions, seen: Set<string>): Promise<Triaged | undefined> {
  const snapshot = await readAfterSave(workspace);
  const { settings } = snapshot;
  const isWanted = (finding: Finding): boolean =>
    isForModel(finding, settings) && (options.byHand || isDue(finding, workspace.now())) && !seen.has(finding.id);
  const findings = withoutApplied(workspace, readSpool(workspace).filter(isWanted));
  if (findings.length === 0) return undefined;

  const free = await freeVerdicts(workspace, snapshot, findings);
  for (const { id } of free) seen.add(id);
  if (free.length > 0) return { judged: free };

  if (await isInBurst(workspace, findings)) return { judged: [] };
  const today = readCalls(workspace, inZone(workspace.now(), settings.timezone).startOf("day").toMillis());
  const batch = nextBatch(
    findings,
    today.filter(({ at }) => !isAhead(at, workspace.now())),
    settings,
  );
  const note = "Their predicate has used half of today's calls or money. The rest is kept for the others.";
  if (batch.length === 0)
    raiseTrouble(workspace, "flood", `Findings of ${findings[0]?.predicate} wait until tomorrow. ${note}`, "passing");
  const judgement: Judgement = batch.length > 0 ? await judge(workspace, snapshot, batch) : { state: "held", note };
  for (const { id } of judgement.state === "held" ? findings : batch) seen.add(id);
  if (judgement.state === "held") return { judged: [], note: judgement.note };
  const judged = Array.from(judgement.verdicts, ([finding, verdict]) => ({ ...finding, verdict }));
  const unjudged = batch.filter((finding) => !judgement.verdicts.has(finding));
  const cause = unjudged.length > 0 ? (judgement.cause ?? "The reply had no valid verdict for them.") : undefined;
  if (options.dryRun) return { judged, note: cause };

  for (const finding of judged) spool(workspace, finding);
  for (const finding of unjudged) putBack(workspace, finding);
  const givenUp = unjudged.filter(({ tries = 0 }) => tries + 1 >= MAX_TRIES);
  for (const { id } of givenUp) seen.delete(id);
  if (!judgement.cause) clearAlert(workspace, "triage");
  else if (givenUp.length > 0)
    raiseAlert(workspace, "triage", {
      kind: "alert",
      text: `Triage keeps failing, so findings are escalated unjudged. ${cause}`,
    });
  return { judged, note: cause };
}

export interface TriageOptions {
  dryRun?: boolean | undefined;
  /** Also takes findings that are backing off. */
  byHand?: boolean | undefined;
}

/** Judges the spool until nothing in it can be judged now, including what arrives meanwhile. */
export async function triage(workspace: Workspace, options: TriageOptions = {}): Promise<Triaged> {
  const all: Triaged = { judged: await routeFindings(workspace, options) };
  if (spoolSize(workspace) === 0) return all;
  return withLock(workspace, "triage", async () => {
    const seen = new Set<string>();
    while (!workspace.signal?.aborted) {
      const triaged = await round(workspace, options, seen);
      if (!triaged) break;
      if (!options.dryRun) await applyVerdicts(workspace, triaged.judged);
      all.judged = all.judged.concat(triaged.judged);
      all.note = triaged.note ?? all.note;
    }
    return all;
  });
}
