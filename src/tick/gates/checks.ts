import { gateFingerprint } from "../../adapters/predicates/gate.js";
import { type Fields, fingerprint, type Item, isOpen } from "../../queue/format/item.js";
import { readLogLine } from "../../queue/format/log-line.js";
import type { Queue } from "../../queue/format/parse.js";
import { addressOf } from "../../queue/progress/needs-owner.js";
import { routineId, routineNamed } from "../../queue/readiness/routines.js";
import { changeQueue, noChange, readAfterSave } from "../../queue/store/change-queue.js";
import { count, oneLine } from "../../system/text/text.js";
import { formatDuration } from "../../system/time/duration.js";
import { type Entry, gaveAnswer, operationEvent } from "../../workspace/journal/events.js";
import { readJournal, record } from "../../workspace/journal/journal.js";
import { unlessLocked } from "../../workspace/locks.js";
import { stored } from "../../workspace/state/stored.js";
import { ON_TRIAL } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { isStillQuiet } from "./look.js";
import { type Checks, judgeTrial } from "./trial.js";

// A check is a run whose agent looks for itself, and whose answer is compared with the gate's.

type Check = NonNullable<Checks["pending"]>;

interface Ruling {
  op: "trust" | "retire" | "trial";
  fields: Partial<Fields>;
  text: string;
}

/** Changes the routine and tells the owner, unless they have changed its gate meanwhile. */
async function rule(workspace: Workspace, seen: Item, { op, fields, text }: Ruling): Promise<void> {
  const id = routineId(seen);
  await changeQueue(workspace, ({ queue }) => {
    const item = routineNamed(queue, id);
    if (!item || item.gate !== seen.gate || item.gateCheck !== seen.gateCheck) return noChange();
    const told = `The gate of "${oneLine(item.title, 60)}" ${text}`;
    return {
      edits: [{ op: "set", item, fields: { id, ...fields } }],
      events: [operationEvent({ id, title: item.title }, op, `Its gate ${text}`)],
      notices: [{ kind: op === "retire" ? "alert" : "message", text: told, to: addressOf(item).to }],
    };
  });
}

function retire(workspace: Workspace, routine: Item, why: string): Promise<void> {
  const text = `is retired, and the agent runs at every slot again. ${why}\nThe gate was: ${routine.gate}`;
  return rule(workspace, routine, { op: "retire", fields: { gate: null, gateCheck: null }, text });
}

/** How a routine's gate has fared, if it is one that is checked. What was shown of other texts does not count. */
export async function currentChecks(workspace: Workspace, routine: Item): Promise<Checks | undefined> {
  const file = stored.gateChecks.at(routineId(routine));
  if (!routine.gateCheck) return undefined;
  const known = file.read(workspace);
  const subject = { routine: fingerprint(routine), gate: gateFingerprint(workspace, routine.gate ?? "") };
  let isOnTrial = routine.gateCheck === ON_TRIAL;
  if (known && !isOnTrial && known.routine !== subject.routine) {
    const text = "is on trial again, since the routine's text has changed.";
    await rule(workspace, routine, { op: "trial", fields: { gateCheck: ON_TRIAL }, text });
    isOnTrial = true;
  } else if (known?.isOnTrial === isOnTrial && known.routine === subject.routine) {
    if (!isOnTrial || known.gate === subject.gate) return known;
  }
  const now = workspace.now();
  const checks = { ...subject, isOnTrial, since: now, lastCheck: now, quiet: 0, caught: 0, needless: 0 };
  file.write(workspace, checks);
  return checks;
}

export function beginCheck(workspace: Workspace, id: string, checks: Checks, pending: Check): void {
  const since = Math.min(checks.since, pending.slot);
  stored.gateChecks.at(id).write(workspace, { ...checks, since, pending });
}

/** What the agent said: its report, null for nothing to report, and undefined if the run gave no answer. */
function reportOf(workspace: Workspace, queue: Queue, { item, slot }: Check): string | null | undefined {
  const runs = readJournal(workspace, { since: slot, types: ["finished"], containing: JSON.stringify(item) });
  const run = runs.findLast((each) => each.item === item && gaveAnswer(each));
  if (run) return run.outcome === "done" ? run.summary : null;
  // Another host may have run it.
  const verb = queue.log.map(({ text }) => readLogLine(text)).findLast((line) => line?.id === item)?.verb;
  if (verb === "Done") return queue.byId.get(item)?.result ?? "";
  return verb === "Quiet" ? null : undefined;
}

async function resultOf(
  workspace: Workspace,
  routine: Item,
  fired: boolean,
  hasReport: boolean,
): Promise<Entry<"check">["result"]> {
  if (!hasReport) return fired ? "needless" : "quiet";
  if (fired) return "caught";
  return (await isStillQuiet(workspace, routine)) ? "missed" : "later";
}

/** Says whether the gate was retired. */
async function judgeCheck(
  workspace: Workspace,
  queue: Queue,
  routine: Item,
  before: Checks,
  check: Check,
): Promise<boolean> {
  const id = routineId(routine);
  const file = stored.gateChecks.at(id);
  const checks = { ...before, pending: undefined };
  const report = reportOf(workspace, queue, check);
  if (report === undefined) {
    file.write(workspace, checks);
    return false;
  }
  const result = await resultOf(workspace, routine, check.fired, report !== null);
  if (workspace.signal?.aborted) return false;
  record(workspace, { type: "check", routine: id, name: routine.title, run: check.item, result });
  checks.lastCheck = check.slot;
  if (result !== "missed" && result !== "later") checks[result]++;
  const next = checks.isOnTrial ? judgeTrial(checks) : { verdict: "go on" as const };
  const agreed = checks.quiet + checks.caught;
  if (result === "missed" || next.verdict === "too eager") {
    const why =
      result === "missed"
        ? `It was quiet, but the agent found: ${oneLine(report ?? "", 300)}`
        : `It would save little: it fired for nothing at ${checks.needless} of ${checks.needless + agreed} slots.`;
    await retire(workspace, routine, why);
    file.remove(workspace);
    return true;
  }
  if (next.verdict === "take over") {
    const found = checks.caught > 0 ? `It caught ${count(checks.caught, "thing")}` : "There was nothing to catch yet";
    const text = `has taken over, after agreeing with the agent ${agreed} times in ${formatDuration(checks.lastCheck - checks.since)}. ${found}. The agent now runs when the gate fires, and every ${next.every} to check it.`;
    await rule(workspace, routine, { op: "trust", fields: { gateCheck: next.every }, text });
    checks.isOnTrial = false;
  }
  file.write(workspace, checks);
  return false;
}

/** Compares each check that has ended with its gate. Says whether a gate was retired. The caller holds the lock. */
export async function judgeChecks(workspace: Workspace): Promise<boolean> {
  let hasRetired = false;
  for (const id of stored.gateChecks.keys(workspace)) {
    const { queue } = await readAfterSave(workspace);
    const routine = routineNamed(queue, id);
    const checks = stored.gateChecks.at(id).read(workspace);
    if (routine?.problems.length) continue;
    if (!routine?.gate || !routine.gateCheck) stored.gateChecks.at(id).remove(workspace);
    else if (checks?.pending) {
      const run = queue.byId.get(checks.pending.item);
      const isOver = !run || !isOpen(run) || run.status?.name === "failed";
      if (isOver && (await judgeCheck(workspace, queue, routine, checks, checks.pending))) hasRetired = true;
    }
  }
  return hasRetired;
}

/** `judgeChecks` for the end of a round of work. */
export async function settleChecks(workspace: Workspace): Promise<void> {
  if (stored.gateChecks.keys(workspace).length > 0)
    await unlessLocked(workspace, "routine-gates", () => judgeChecks(workspace));
}
