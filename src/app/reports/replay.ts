import { readPredicate } from "../../adapters/predicates/discover.js";
import { policyOf } from "../../adapters/predicates/header.js";
import { activeMutes, mutedVerdict } from "../../adapters/predicates/mutes.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { readCalls, totalCost } from "../../queue/budget/spending.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { BATCH_SIZE } from "../../triage/batch.js";
import { judge } from "../../triage/judge.js";
import { verdictByRule } from "../../triage/verdicts.js";
import { type Recorded, recordedFindings } from "../../workspace/journal/recorded-findings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { sourceNamed } from "../../workspace/settings/source-settings.js";
import { parseSource } from "../../workspace/source.js";
import type { Finding, Verdict } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

export interface Replay {
  findings: number;
  changes: { predicate: string; evidence: string; at: string; was: string; now: string; reason: string }[];
  /** Findings that today would go to a model, and were not put to one. */
  notAsked: number;
  /** What triage cost over the span, and the part of that which today's rules would have saved. */
  paid: number;
  saved: number;
  /** What this replay cost. */
  cost: number;
  note?: string | undefined;
}

function asToday(
  workspace: Workspace,
  settings: Settings,
  { finding: id, predicate, source, evidence, at }: Recorded,
): Finding {
  const { kind, name = "" } = parseSource(source) ?? {};
  const header = kind === "event" ? undefined : readPredicate(workspace, name)?.header;
  const policy =
    kind === "event"
      ? { route: sourceNamed(settings.sources, name).route }
      : header
        ? policyOf(header)
        : { route: "triage" as const };
  return { id, predicate, source, evidence, at, position: 0, policy };
}

function labelOf({ verdict, action, by }: { verdict: string; action?: string | undefined; by: string }): string {
  return by === "mute" ? "muted" : (action ?? verdict);
}

/** Runs recorded findings through today's rules, and with `askModel` today's triage prompt. It applies nothing. */
export async function replay(workspace: Workspace, since: number, askModel: boolean): Promise<Replay> {
  const snapshot = readSnapshot(workspace);
  const hasModel = candidatesFor(snapshot.settings, "triage").length > 0;
  if (askModel && !hasModel) refuse("usage", "--model needs a runner with a model.", 'Set "runner" in HEARTBEAT.md.');
  const triageCalls = (): ReturnType<typeof readCalls> =>
    readCalls(workspace, since).filter(({ tier }) => tier === "triage");
  const before = triageCalls();
  // A duplicate was judged against the queue of its day, which is gone.
  const recorded = recordedFindings(workspace, since).flatMap((each) =>
    each.verdict && each.verdict.action !== "duplicate"
      ? { was: each.verdict, finding: asToday(workspace, snapshot.settings, each) }
      : [],
  );
  const mutes = activeMutes(workspace);
  const verdicts = new Map<Finding, Verdict>();
  for (const { finding } of recorded) {
    const ruled =
      mutedVerdict(mutes, finding) ??
      (finding.policy.route !== "triage" || !hasModel ? verdictByRule(finding, () => []) : undefined);
    if (ruled) verdicts.set(finding, ruled);
  }
  const paidFor = recorded.filter(({ was }) => !["rule", "rules", "mute"].includes(was.by));
  const paid = totalCost(before.filter(({ predicates }) => predicates?.length));
  const saved = (paid * paidFor.filter(({ finding }) => verdicts.has(finding)).length) / (paidFor.length || 1);

  const forModel = recorded.flatMap(({ finding }) => (verdicts.has(finding) ? [] : finding));
  // Without today's items, or each finding would be called a duplicate of its own item.
  const unqueued = { ...snapshot, queue: { ...snapshot.queue, items: [] } };
  let note: string | undefined;
  for (let start = 0; askModel && !note && start < forModel.length; start += BATCH_SIZE) {
    const judgement = await judge(workspace, unqueued, forModel.slice(start, start + BATCH_SIZE), { isReplay: true });
    if (judgement.state === "judged") for (const pair of judgement.verdicts) verdicts.set(...pair);
    note = judgement.state === "held" ? judgement.note : judgement.cause;
  }

  const changes = recorded.flatMap(({ was, finding }) => {
    const verdict = verdicts.get(finding);
    const now = verdict ? labelOf(verdict) : ["rule", "rules", "mute"].includes(was.by) ? "triage" : labelOf(was);
    const { predicate, evidence, at } = finding;
    return now === labelOf(was)
      ? []
      : {
          predicate,
          evidence,
          at: new Date(at).toISOString(),
          was: labelOf(was),
          now,
          reason: verdict?.reason ?? "No rule takes it",
        };
  });
  return {
    findings: recorded.length,
    changes,
    notAsked: recorded.length - verdicts.size,
    paid,
    saved,
    cost: totalCost(triageCalls().slice(before.length)),
    note,
  };
}
