import type { Candidate } from "../../adapters/runners/choice.js";
import { type Hold, outageOf } from "../../adapters/runners/outages.js";
import { randomToken } from "../../system/hash.js";
import { thisProcess } from "../../system/processes/processes.js";
import { DAY } from "../../system/time/duration.js";
import { raiseAlert } from "../../workspace/alerts/alerts.js";
import { isOffline, OFFLINE_NOTE } from "../../workspace/git/connection.js";
import type { Tier } from "../../workspace/journal/events.js";
import { record } from "../../workspace/journal/journal.js";
import { withLock } from "../../workspace/locks.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { ownRecordWith } from "../../workspace/state/hosts.js";
import { readPause, resumeCommand } from "../../workspace/state/pause.js";
import type { HostRecord } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Change, changeQueue, noChange } from "../store/change-queue.js";
import { budgetHold, fairShare, nearlySpent } from "./shares.js";
import { type BudgetWindow, readCalls, readWindows } from "./spending.js";

/** Leave to make one call. No runner can be reached without one. */
export interface Reservation extends Candidate {
  call: string;
  amount: number;
  item?: string | undefined;
}

export interface CallRequest {
  tier: Tier;
  candidates: Candidate[];
  /** How many calls, this one included, the rest of the budget should be enough for. */
  sharers: number | "alone";
  cap: number;
  item?: string;
  agent?: string;
  predicates?: string[];
}

export function pauseHold(workspace: Workspace): Hold | undefined {
  const pause = readPause(workspace);
  return pause && { note: `Heartbeat is paused. Go on with "${resumeCommand(pause)}".`, until: pause.until };
}

/** Answers whether a call could be made now, without reserving. It reads the journal once, when first asked. */
export function holdChecker(
  workspace: Workspace,
  settings: Settings,
): (tier: Tier, candidates: Candidate[]) => Hold | undefined {
  let windows: BudgetWindow[] | undefined;
  const answers = new Map<string, Hold | undefined>();
  return (tier, candidates) => {
    const key = JSON.stringify([tier, candidates]);
    windows ??= readWindows(workspace, settings);
    if (!answers.has(key)) answers.set(key, holdOn(workspace, settings, windows, { tier, candidates }));
    return answers.get(key);
  };
}

function holdOn(
  workspace: Workspace,
  settings: Settings,
  windows: BudgetWindow[],
  { tier, candidates }: Pick<CallRequest, "tier" | "candidates">,
): Hold | undefined {
  // Offline, the other hosts' spending is unknown. Only items that are pinned here may spend on the old figures.
  if (tier !== "work" && tier !== "tick" && isOffline(workspace, settings)) return { note: OFFLINE_NOTE };
  const outages = candidates.map((candidate) => outageOf(workspace, candidate));
  return pauseHold(workspace) ?? budgetHold(windows, tier) ?? (outages.every(Boolean) ? outages[0] : undefined);
}

export function alertOnHold(workspace: Workspace, hold: Hold | undefined): void {
  if (hold?.alert) raiseAlert(workspace, `hold/${hold.alert}`, { kind: "alert", text: hold.note });
}

/** With sync, the change that tells the other hosts what this one has spent and set aside. */
function shareSpending(
  workspace: Workspace,
  settings: Settings,
  subject: string,
  more: HostRecord["calls"] = {},
): Change {
  if (!settings.sync) return noChange();
  const since = workspace.now() - 32 * DAY;
  const journalled = readCalls(workspace, since, true);
  const unused = new Set(journalled.flatMap(({ call, state }) => (state === "unused" ? call : [])));
  const own = Object.fromEntries(
    journalled.map(({ call, at, cost, state }) => [
      call,
      { at, cost, ...(state === "running" && { running: true as const }) },
    ]),
  );
  const files = ownRecordWith(workspace, settings, ({ calls }) => ({
    calls: Object.fromEntries(
      Object.entries({ ...calls, ...own, ...more }).filter(([call, { at }]) => at >= since && !unused.has(call)),
    ),
  }));
  return { ...noChange(), files, subject };
}

function admit(
  workspace: Workspace,
  settings: Settings,
  request: CallRequest,
): Change & { answer: Reservation | Hold } {
  const { tier, candidates, sharers, cap, item, agent, predicates } = request;
  const windows = readWindows(workspace, settings);
  const hold = holdOn(workspace, settings, windows, request);
  const candidate = candidates.find((each) => !outageOf(workspace, each));
  if (hold || !candidate) return { ...noChange(), answer: hold ?? { note: "No runner is set." } };
  const [call, reserved] = [randomToken(), fairShare(windows, sharers, cap)];
  const made = { call, tier, runner: candidate.runner.type, model: candidate.model, reserved, holder: thisProcess() };
  return {
    ...shareSpending(workspace, settings, `Reserve for ${item ?? tier}`, {
      [call]: { at: workspace.now(), cost: reserved, running: true },
    }),
    exclusive: !isOffline(workspace, settings),
    events: [{ type: "call", ...made, item, agent, predicates }],
    answer: { ...candidate, call, amount: reserved, item },
  };
}

export async function reserve(
  workspace: Workspace,
  settings: Settings,
  request: CallRequest,
): Promise<Reservation | Hold> {
  // With sync, the remote does for the hosts what the lock does for one host's processes.
  const { answer } = settings.sync
    ? await changeQueue(workspace, () => admit(workspace, settings, request))
    : await withLock(workspace, "gate", () => {
        const admission = admit(workspace, settings, request);
        record(workspace, ...admission.events);
        return admission;
      });
  if ("note" in answer) alertOnHold(workspace, answer);
  return answer;
}

export async function bookCost(
  workspace: Workspace,
  settings: Settings,
  { call, item }: Pick<Reservation, "call" | "item">,
  booking: { cost: number; state: string; usage?: unknown },
): Promise<void> {
  await withLock(workspace, "gate", () => {
    record(workspace, { type: "cost", call, item, ...booking });
    const windows = readWindows(workspace, settings);
    for (const hold of [...nearlySpent(windows), budgetHold(windows)]) alertOnHold(workspace, hold);
  });
  if (settings.sync) await changeQueue(workspace, () => shareSpending(workspace, settings, "Book a call"));
}

/** Gives back a reservation for which no call was made. */
export function releaseReservation(workspace: Workspace, settings: Settings, reservation: Reservation): Promise<void> {
  return bookCost(workspace, settings, reservation, { cost: 0, state: "unused" });
}
