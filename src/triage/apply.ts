import type { NewItem } from "../queue/format/edit.js";
import { type Item, idFrom, isOpen, isStamped } from "../queue/format/item.js";
import { MAX_PROMPT_LENGTH } from "../queue/format/read-item.js";
import { quoteEvidence } from "../queue/readiness/evidence.js";
import { newIdMaker } from "../queue/store/archive.js";
import { type Change, changeQueue, noChange } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { hostName, isThisHost } from "../system/host-name.js";
import { oneLine } from "../system/text/text.js";
import { MINUTE } from "../system/time/duration.js";
import { isNameTaken } from "../workspace/git/connection.js";
import { type Event, operationEvent } from "../workspace/journal/events.js";
import { readJournal, record } from "../workspace/journal/journal.js";
import { Transcript } from "../workspace/journal/transcript.js";
import { describeEnding, runProgram, shell, succeeded } from "../workspace/run-program.js";
import { unseal } from "../workspace/secrets.js";
import { keepCommandInput } from "../workspace/state/command-inputs.js";
import type { Finding, Judged, Verdict } from "../workspace/state/shapes.js";
import { spool, unspool } from "../workspace/state/spool.js";
import type { Workspace } from "../workspace/workspace.js";
import { knownAlready } from "./known.js";
import { tellOwner } from "./tell-owner.js";
import { titleFor } from "./verdicts.js";

const ACTION_TIMEOUT = 2 * MINUTE;
const TOLD_ALREADY: Verdict = { verdict: "handle", action: "duplicate", reason: "Its alert is under way", by: "rule" };

function verdictEvent({ id, predicate, verdict }: Judged, item?: string): Event {
  const handled = verdict.verdict === "handle" ? { action: verdict.action, item: verdict.item } : { item };
  return {
    type: "verdict",
    finding: id,
    predicate,
    verdict: verdict.verdict,
    reason: verdict.reason,
    by: verdict.by,
    ...handled,
  };
}

/** The command, the repository and the check come from the owner's policy. The verdict gives only words. */
function itemFor(
  { predicate, source, evidence, policy }: Finding,
  verdict: Verdict & { verdict: "escalate" },
  id: string,
): NewItem {
  const quoted = quoteEvidence(predicate, evidence);
  return {
    id,
    source,
    title: verdict.title,
    // A command reads its item's prompt on stdin, so that is the evidence and nothing else.
    prompt: policy.run ? evidence : [verdict.prompt, quoted].filter(Boolean).join("\n\n"),
    ...(policy.run ? { run: policy.run } : { agent: policy.agent ?? verdict.agent ?? null }),
    ...((verdict.priority ?? policy.priority) && { priority: verdict.priority ?? policy.priority }),
    repo: policy.repo ?? null,
  };
}

/** An open item with the same source takes the new evidence, unless its work has begun or the owner has parked it. */
function takesMoreEvidence({ status, step, run }: Item): boolean {
  return (
    !run && !step && (!status || status.name === "ready" || (status.name === "waiting" && status.until !== undefined))
  );
}

function planItems(workspace: Workspace, snapshot: Snapshot, findings: Judged[]): Change {
  const { queue, settings } = snapshot;
  const change = noChange();
  const newId = newIdMaker(workspace, queue);
  const known = knownAlready(workspace, snapshot, findings);
  const open = new Map(
    queue.items
      .filter(isStamped)
      .filter((item) => isOpen(item) && isThisHost(workspace.env, item.host))
      .map((item) => [item.source, item]),
  );
  for (const finding of findings) {
    const { verdict, source } = finding;
    const duplicate = known.get(finding);
    if (duplicate) change.events.push(verdictEvent({ ...finding, verdict: duplicate }));
    // The id follows from the finding, so an item written just before a crash is known again.
    if (verdict.verdict !== "escalate" || duplicate || queue.byId.get(idFrom(finding.id))?.source === source) continue;
    const host = settings.sync && finding.policy.host ? hostName(workspace.env) : null;
    const item = { ...itemFor(finding, verdict, newId(finding.id)), host };
    change.exclusive ||= host === null || isNameTaken(workspace, settings);

    const earlier = open.get(source);
    if (earlier && takesMoreEvidence(earlier) && earlier.prompt.length < MAX_PROMPT_LENGTH / 2) {
      const priority = item.priority && item.priority < earlier.priority ? { priority: item.priority } : {};
      change.edits.push({
        op: "set",
        item: earlier,
        fields: { ...priority, status: null },
        addToPrompt: `It has changed since.\n${item.prompt}`,
      });
      change.events.push(
        verdictEvent(finding, earlier.id),
        operationEvent(earlier, "update", "Its finding has changed markedly"),
      );
      continue;
    }
    if (earlier?.status?.name === "failed") {
      change.edits.push({ op: "set", item: earlier, fields: { status: { name: "cancelled" } } });
      change.events.push(operationEvent(earlier, "cancel", `Its finding has changed, and ${item.id} replaces it`));
    }
    if (item.run && finding.sealed) keepCommandInput(workspace, item.id, finding.evidence, finding.sealed);
    change.edits.push({ op: "add", item });
    change.events.push(verdictEvent(finding, item.id), {
      type: "queued",
      item: item.id,
      title: item.title,
      by: finding.predicate,
      source,
    });
  }
  return change;
}

/** Runs a predicate's own action. One that fails turns into an item, so that the finding is not dropped. */
async function act(
  workspace: Workspace,
  finding: Judged,
  action: string,
  command: string,
): Promise<Judged | undefined> {
  const transcript = new Transcript(workspace, `action-${finding.id}`);
  const program = {
    command: shell(command),
    input: `${finding.sealed ? unseal(workspace.mask, finding.sealed) : finding.evidence}\n`,
    timeoutMs: ACTION_TIMEOUT,
    purpose: "triage",
    transcript,
  };
  const { ending, output } = await runProgram(workspace, program);
  transcript.close();
  if (ending.state === "stopped") return undefined;
  if (succeeded(ending)) return finding;
  const reason = `The action "${action}" ${describeEnding(ending, ACTION_TIMEOUT)}. ${oneLine(output, 300)}`.trim();
  const escalated: Judged = {
    ...finding,
    verdict: { verdict: "escalate", title: titleFor(finding), prompt: reason, reason, by: "rule" },
  };
  spool(workspace, escalated);
  return escalated;
}

/** Carries out verdicts. A finding leaves the spool only once its verdict has taken effect. */
export async function applyVerdicts(workspace: Workspace, findings: Judged[]): Promise<void> {
  const escalated: Judged[] = [];
  for (const judged of findings) {
    const action = judged.verdict.verdict === "handle" ? judged.verdict.action : "";
    const command = Object.entries(judged.policy.actions ?? {}).find(([name]) => name === action)?.[1];
    const finding = command ? await act(workspace, judged, action, command) : judged;
    if (finding?.verdict.verdict === "escalate") escalated.push(finding);
    else if (finding) {
      const told = action === "notify" ? tellOwner(workspace, finding) : [];
      record(workspace, verdictEvent(told ? finding : { ...finding, verdict: TOLD_ALREADY }), ...(told ?? []));
      unspool(workspace, finding);
    }
  }
  if (escalated.length === 0) return;
  // Those for this host alone go first, since they can be written offline too.
  const pinned = escalated.filter(({ policy }) => policy.host);
  for (const group of [pinned, escalated.filter(({ policy }) => !policy.host)].filter(({ length }) => length > 0)) {
    await changeQueue(workspace, (snapshot) => planItems(workspace, snapshot, group));
    for (const finding of group) unspool(workspace, finding);
  }
}

/** Takes out of the spool those findings whose verdict took effect just before a crash, and gives the rest. */
export function withoutApplied(workspace: Workspace, findings: Finding[]): Finding[] {
  if (findings.length === 0) return findings;
  const since = findings.reduce((first, { at }) => Math.min(first, at), workspace.now());
  const applied = new Set(readJournal(workspace, { since, types: ["verdict"] }).map(({ finding }) => finding));
  for (const finding of findings) if (applied.has(finding.id)) unspool(workspace, finding);
  return findings.filter(({ id }) => !applied.has(id));
}
