import { randomToken } from "../system/hash.js";
import { thisProcess } from "../system/processes.js";
import type { Tier } from "../workspace/events.js";
import { record } from "../workspace/journal.js";
import { withLock } from "../workspace/locks.js";
import { tellOnce } from "../workspace/notices.js";
import { readPause } from "../workspace/pause.js";
import type { Settings } from "../workspace/settings.js";
import type { Workspace } from "../workspace/workspace.js";
import { budgetHold, fairShare, type Hold, nearlySpent } from "./allowance.js";
import type { Candidate } from "./choice.js";
import { outageOf } from "./outages.js";
import { readWindows, type Window } from "./spending.js";

/** Leave to make one call. No runner can be reached without one. */
export interface Reservation extends Candidate {
  call: string;
  amount: number;
  item?: string | undefined;
}

export interface Application {
  tier: Tier;
  candidates: Candidate[];
  /** How many calls, this one included, the rest of the budget should be enough for. */
  sharers: number;
  cap: number;
  item?: string;
  agent?: string;
  predicates?: string[];
}

export function pauseHold(workspace: Workspace): Hold | undefined {
  const pause = readPause(workspace);
  return pause && { note: 'Heartbeat is paused. Go on with "heartbeat resume".', until: pause.until };
}

/** Answers whether a call could be made now, without reserving. It reads the journal once, when first asked. */
export function gatekeeper(workspace: Workspace, settings: Settings): (candidates: Candidate[]) => Hold | undefined {
  let windows: Window[] | undefined;
  const answers = new Map<string, Hold | undefined>();
  return (candidates) => {
    const key = JSON.stringify(candidates);
    windows ??= readWindows(workspace, settings);
    if (!answers.has(key)) answers.set(key, holdOn(workspace, windows, candidates));
    return answers.get(key);
  };
}

function holdOn(workspace: Workspace, windows: Window[], candidates: Candidate[]): Hold | undefined {
  const outages = candidates.map((candidate) => outageOf(workspace, candidate));
  return pauseHold(workspace) ?? budgetHold(windows) ?? (outages.every(Boolean) ? outages[0] : undefined);
}

export function announce(workspace: Workspace, hold: Hold | undefined): void {
  if (hold?.alert) tellOnce(workspace, `hold/${hold.alert}`, { kind: "alert", text: hold.note });
}

export function reserve(
  workspace: Workspace,
  settings: Settings,
  application: Application,
): Promise<Reservation | Hold> {
  const { tier, candidates, sharers, cap, item, agent, predicates } = application;
  return withLock(workspace, "gate", () => {
    const windows = readWindows(workspace, settings);
    const hold = holdOn(workspace, windows, candidates);
    const candidate = candidates.find((each) => !outageOf(workspace, each));
    announce(workspace, hold);
    if (hold || !candidate) return hold ?? { note: "No runner is set." };
    const [call, amount] = [randomToken(), fairShare(windows, sharers, cap)];
    const { runner, model } = candidate;
    record(workspace, {
      type: "call",
      call,
      tier,
      runner: runner.type,
      model,
      reserved: amount,
      holder: thisProcess(),
      item,
      agent,
      predicates,
    });
    return { ...candidate, call, amount, item };
  });
}

export function settle(
  workspace: Workspace,
  settings: Settings,
  { call, item }: Reservation,
  booking: { cost: number; state: string; usage?: unknown },
): Promise<void> {
  return withLock(workspace, "gate", () => {
    record(workspace, { type: "cost", call, item, ...booking });
    const windows = readWindows(workspace, settings);
    for (const hold of [...nearlySpent(windows), budgetHold(windows)]) announce(workspace, hold);
  });
}

/** Gives back a reservation for which no call was made. */
export function release(workspace: Workspace, { call, item }: Reservation): void {
  record(workspace, { type: "cost", call, item, cost: 0, state: "unused" });
}
