import { retryLogins } from "../../../../adapters/runners/outages.js";
import { reflect as reflectNow } from "../../../../digest/reflect.js";
import { readyInOrder } from "../../../../queue/readiness/next-steps.js";
import { readNextSteps } from "../../../../queue/readiness/read-next-steps.js";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { listItems, problemsOf } from "../../../../queue/views/items.js";
import { refuse } from "../../../../system/error.js";
import { count, oneLine } from "../../../../system/text/text.js";
import { readOperations } from "../../../../tick/operations.js";
import { previewTick } from "../../../../tick/tick.js";
import { triage as judgeSpool, type Triaged } from "../../../../triage/triage.js";
import { withLog } from "../../../../workspace/journal/log.js";
import { spoolSize } from "../../../../workspace/state/spool.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { readyNow } from "../../../actions/run-now.js";
import { runTick } from "../../../chain/chain.js";
import { runStages } from "../../../chain/run-stages.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { narrate, withLiveLine } from "../../narrate.js";
import { hint, paint, print, warn } from "../../print.js";
import { table } from "../../table.js";
import { itemRows } from "../read/items.js";

type StageInvocation = Invocation<{ dryRun?: boolean }>;

async function open(invocation: StageInvocation): Promise<Workspace> {
  const workspace = await stoppableWorkspaceOf(invocation);
  const { warnings, queue } = readSnapshot(workspace);
  warn(...warnings, ...problemsOf(queue));
  // Whoever types a stage by hand has probably just logged in.
  retryLogins(workspace);
  return workspace;
}

function printRows(rows: string[][]): void {
  print(...table(rows.map((row) => row.map((cell) => oneLine(cell)))));
}

export async function triage(invocation: StageInvocation): Promise<void> {
  const workspace = await open(invocation);
  const { dryRun } = invocation.options;
  if (spoolSize(workspace) === 0) return print('No finding is waiting. "heartbeat pulse" collects them.');
  let triaged: Triaged = { judged: [] };
  const stage = async (each: Workspace): Promise<void> => {
    triaged = await judgeSpool(each, { dryRun, byHand: true });
  };
  await narrate(workspace, dryRun ? stage : (narrated) => runStages(narrated, stage));
  if (dryRun) {
    printRows(
      triaged.judged.map(({ predicate, verdict }) => [
        verdict.verdict,
        predicate,
        "title" in verdict ? verdict.title : "",
        verdict.reason,
      ]),
    );
    print("Nothing was applied.");
  }
  if (triaged.note) warn(`${count(spoolSize(workspace), "finding")} still waiting. ${triaged.note}`);
  if (!dryRun && triaged.judged.some(({ verdict }) => verdict.verdict === "escalate")) hint("Next: heartbeat tick");
}

async function preview(workspace: Workspace): Promise<void> {
  const decided = readyInOrder(readNextSteps(workspace, readSnapshot(workspace))).filter(
    ({ task }) => task?.step !== "decide",
  );
  const decision = await withLiveLine(
    () => "Deciding",
    () => previewTick(withLog(workspace)),
  );
  const operations = decision?.answer.state === "answered" ? readOperations(decision.answer.data) : [];
  printRows([
    ...decided.map(({ item, task }) => [
      "dispatch",
      item.id ?? "-",
      item.title,
      item.run ?? `${task?.step} step; no decision is needed`,
    ]),
    ...operations.map(({ op, item, reason }) => [
      op,
      item,
      decision?.offered.find(({ id }) => id === item)?.title ?? "",
      reason ?? "",
    ]),
  ]);
  if (decision && decision.answer.state !== "answered") warn(decision.answer.cause);
  print(decided.length > 0 || decision ? "Nothing was applied." : "Nothing is ready.");
}

async function tickOne(workspace: Workspace, name: string, dryRun: boolean | undefined): Promise<void> {
  if (dryRun) refuse("usage", "--dry-run previews the whole tick.", "Leave out the id or the flag.");
  const only = await readyNow(workspace, name);
  await narrate({ ...workspace, only }, runTick);
  const open = listItems(workspace).filter(({ id, status }) => id === only && status !== "done");
  if (open.length > 0) print(...itemRows(workspace, open));
}

export async function tick(invocation: StageInvocation): Promise<void> {
  const workspace = await open(invocation);
  const [name] = invocation.args;
  if (name !== undefined) return tickOne(workspace, name, invocation.options.dryRun);
  if (invocation.options.dryRun) await preview(workspace);
  else if ((await narrate(workspace, runTick)).length === 0) print("Nothing could be started.");

  const unfinished = listItems(workspace).filter(({ status }) => status !== "done" && status !== "cancelled");
  const left = unfinished.filter(({ status }) => !invocation.options.dryRun || status !== "ready");
  if (left.length > 0)
    print("", paint("bold", `${count(left.length, "item")} still open`), ...itemRows(workspace, left.slice(0, 20)));
  if (spoolSize(workspace) > 0) hint(`${count(spoolSize(workspace), "finding")} waiting. Next: heartbeat triage`);
}

export async function reflect(invocation: StageInvocation): Promise<void> {
  const workspace = await open(invocation);
  const { dryRun } = invocation.options;
  let text = "";
  const stage = async (each: Workspace): Promise<void> => {
    text = (await reflectNow(each, { dryRun, byHand: true })) ?? "";
  };
  await withLiveLine(
    () => "Reflecting",
    () => (dryRun ? stage(workspace) : runStages(workspace, stage)),
  );
  print(text);
}
