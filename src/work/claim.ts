import { type Reservation, releaseReservation, reserve } from "../queue/budget/gate.js";
import { type Fields, fingerprint, isStamped, type StampedItem } from "../queue/format/item.js";
import { openItem } from "../queue/format/parse.js";
import { freeSlots, readLeases, removeLease, writeLease } from "../queue/progress/leases.js";
import { noteReady } from "../queue/readiness/ageing.js";
import { type NextStep, readyInOrder } from "../queue/readiness/next-steps.js";
import { readNextSteps } from "../queue/readiness/read-next-steps.js";
import { type Change, changeQueue, noChange, readAfterSave } from "../queue/store/change-queue.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { randomToken } from "../system/hash.js";
import { hostName } from "../system/host-name.js";
import { thisProcess } from "../system/processes/processes.js";
import { MINUTE } from "../system/time/duration.js";
import { operationEvent } from "../workspace/journal/events.js";
import { withLock } from "../workspace/locks.js";
import type { Settings } from "../workspace/settings/settings.js";
import type { Job } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import { askForYes } from "./ask-for-yes.js";

/** Room for setting up and merging, and for two hosts' clocks to differ. */
const CLAIM_MARGIN = 15 * MINUTE;

/** A job with all that its worker needs, as it was when the item was claimed. */
export interface Claim {
  job: Job;
  item: StampedItem;
  snapshot: Snapshot;
  /** Until the call is made. What is still here when the job ends is given back. */
  reservation?: Reservation | undefined;
  cost?: number;
  /** The tick made no decision about it, so the journal is told why it runs. */
  byRule: boolean;
}

async function claimOf(
  workspace: Workspace,
  snapshot: Snapshot,
  next: NextStep,
  sharers: number | "alone",
): Promise<Claim | undefined> {
  const { item, task, dispatch } = next;
  if (!isStamped(item) || !task) return undefined;
  const { timeout } = snapshot.settings;
  const longest = ("profile" in task ? task.profile.timeout : timeout) + (item.verify ? timeout : 0);
  const base = {
    run: randomToken(),
    id: item.id,
    title: item.title,
    attempt: item.attempts + 1,
    repo: item.repo,
    longest,
  };
  const byRule = !dispatch && !item.step;
  if (task.step === "run" || task.step === "check") {
    return { job: { ...base, step: task.step, agent: item.agent ?? undefined }, item, snapshot, byRule };
  }
  if (!("profile" in task)) return undefined;
  const { profile, candidates, agent, confirm } = task;
  const cap = Math.min(profile.budget, (item.budget ?? Number.POSITIVE_INFINITY) - item.cost);

  const application = {
    tier: "work",
    candidates,
    sharers,
    cap,
    item: item.id,
    agent: profile.name,
  } as const;
  const reservation = await reserve(workspace, snapshot.settings, application);
  if ("note" in reservation) return undefined;
  const job = {
    ...base,
    step: task.step,
    agent,
    confirm,
    brief: dispatch?.brief,
    reserved: reservation.amount,
    call: reservation.call,
  };
  return { job, item, snapshot, reservation, byRule };
}

/** With sync a claim names its host, and lapses once the work cannot still be running. An engine has its own expiry. */
function runningStatus(workspace: Workspace, { sync, engine }: Settings, { longest = 0 }: Job): Fields["status"] {
  const until = engine ? undefined : Math.ceil((workspace.now() + longest + CLAIM_MARGIN) / MINUTE) * MINUTE;
  return sync ? { name: "running", host: hostName(workspace.env), until } : { name: "running" };
}

function planStarts(
  workspace: Workspace,
  { queue, settings }: Snapshot,
  claims: Claim[],
): Change & { started: Claim[] } {
  const change = { ...noChange(), started: [] as Claim[] };
  const state = (item: StampedItem): string =>
    JSON.stringify([fingerprint(item), item.status, item.attempts, item.problems, item.host, item.at, item.after]);
  for (const claim of claims) {
    const { run, id, title, attempt, step, agent } = claim.job;
    const item = openItem(queue, id);
    if (!item || state(item) !== state(claim.item)) continue;
    const fields: Partial<Fields> = {
      status: runningStatus(workspace, settings, claim.job),
      attempts: attempt,
      ...(agent && { agent }),
    };
    change.edits.push({ op: "set", item, fields });
    if (claim.byRule) change.events.push(operationEvent(item, "dispatch", "Next by priority and age", "rules"));
    change.events.push({ type: "started", run, item: id, title, attempt, step, agent });
    change.exclusive ||= !item.host || Boolean(settings.engine);
    change.started.push({ ...claim, item: { ...item, ...fields, id } });
  }
  return change;
}

async function gather(workspace: Workspace, snapshot: Snapshot, ready: NextStep[], claims: Claim[]): Promise<void> {
  const leases = readLeases(workspace);
  let slots = freeSlots(leases, snapshot.settings.concurrency);
  const paid = ready.filter(({ task }) => task && (task.step === "decide" || "profile" in task));
  const isAlone = paid.length === 1 && !leases.some(({ job, outcome }) => job.reserved && !outcome);
  for (const next of ready) {
    if (slots === 0) return;
    if (leases.some(({ job }) => job.id === next.item.id)) continue;
    // One share more than there are slots is kept back, so that workers never crowd out triage and the tick.
    const claim = await claimOf(workspace, snapshot, next, isAlone ? "alone" : slots + 1);
    // An item that awaits the tick keeps its place, or lesser work would take every slot first.
    if (claim || next.task?.step === "decide") slots--;
    if (!claim) continue;
    claims.push(claim);
    writeLease(workspace, { job: claim.job, holder: thisProcess(), since: workspace.now() });
  }
}

/** Takes as many ready items as there are free slots. Each claim is on disk before its work starts. */
export function claim(workspace: Workspace): Promise<Claim[]> {
  return withLock(workspace, "slots", async () => {
    const snapshot = await readAfterSave(workspace);
    const steps = readNextSteps(workspace, snapshot);
    // An item that waits only for the budget or the morning is being passed over too.
    noteReady(
      workspace,
      steps.flatMap(({ item, urgency }) => (urgency === undefined ? [] : (item.id ?? []))),
    );
    const ready = readyInOrder(steps);
    const unconfirmed = ready.flatMap(({ item, task }) => (task?.step === "confirm" && isStamped(item) ? item : []));
    if (unconfirmed.length > 0) await askForYes(workspace, unconfirmed);

    const claims: Claim[] = [];
    let started: Claim[] = [];
    try {
      await gather(workspace, snapshot, ready, claims);
      if (claims.length > 0)
        ({ started } = await changeQueue(workspace, (current) => planStarts(workspace, current, claims)));
      return started;
    } finally {
      for (const { job, reservation } of claims.filter((each) => !started.some((other) => other.job === each.job))) {
        removeLease(workspace, job.id);
        if (reservation) await releaseReservation(workspace, snapshot.settings, reservation);
      }
    }
  });
}
