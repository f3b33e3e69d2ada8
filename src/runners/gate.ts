import { randomToken } from "../system/hash.js";
import { thisProcess } from "../system/processes.js";
import { DAY } from "../time/duration.js";
import { type Change, changeQueue, noChange } from "../workspace/change-queue.js";
import type { Tier } from "../workspace/events.js";
import { record } from "../workspace/journal.js";
import { withLock } from "../workspace/locks.js";
import { tellOnce } from "../workspace/notices.js";
import { readPause } from "../workspace/pause.js";
import type { Settings } from "../workspace/settings.js";
import { isOffline, OFFLINE_NOTE } from "../workspace/sync/connection.js";
import { type HostRecord, ownRecordWith } from "../workspace/sync/hosts.js";
import type { Workspace } from "../workspace/workspace.js";
import { budgetHold, fairShare, type Hold, nearlySpent } from "./allowance.js";
import type { Candidate } from "./choice.js";
import { outageOf } from "./outages.js";
import { readCalls, readWindows, type Window } from "./spending.js";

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
export function gatekeeper(
  workspace: Workspace,
  settings: Settings,
): (tier: Tier, candidates: Candidate[]) => Hold | undefined {
  let windows: Window[] | undefined;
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
  windows: Window[],
  { tier, candidates }: Pick<Application, "tier" | "candidates">,
): Hold | undefined {
  // Offline, the other hosts' spending is unknown. Only items that are pinned here may spend on the old figures.
  if (tier !== "work" && tier !== "tick" && isOffline(workspace, settings)) return { note: OFFLINE_NOTE };
  const outages = candidates.map((candidate) => outageOf(workspace, candidate));
  return pauseHold(workspace) ?? budgetHold(windows) ?? (outages.every(Boolean) ? outages[0] : undefined);
}

export function announce(workspace: Workspace, hold: Hold | undefined): void {
  if (hold?.alert) tellOnce(workspace, `hold/${hold.alert}`, { kind: "alert", text: hold.note });
}

/** With sync, the change that tells the other hosts what this one has spent and set aside. */
function sharing(workspace: Workspace, settings: Settings, subject: string, more: HostRecord["calls"] = {}): Change {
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
  application: Application,
): Change & { answer: Reservation | Hold } {
  const { tier, candidates, sharers, cap, item, agent, predicates } = application;
  const windows = readWindows(workspace, settings);
  const hold = holdOn(workspace, settings, windows, application);
  const candidate = candidates.find((each) => !outageOf(workspace, each));
  if (hold || !candidate) return { ...noChange(), answer: hold ?? { note: "No runner is set." } };
  const [call, reserved] = [randomToken(), fairShare(windows, sharers, cap)];
  const { runner, model } = candidate;
  return {
    ...sharing(workspace, settings, `Reserve for ${item ?? tier}`, {
      [call]: { at: workspace.now(), cost: reserved, running: true },
    }),
    exclusive: !isOffline(workspace, settings),
    events: [
      {
        type: "call",
        call,
        tier,
        runner: runner.type,
        model,
        reserved,
        holder: thisProcess(),
        item,
        agent,
        predicates,
      },
    ],
    answer: { ...candidate, call, amount: reserved, item },
  };
}

export async function reserve(
  workspace: Workspace,
  settings: Settings,
  application: Application,
): Promise<Reservation | Hold> {
  // With sync, the remote does for the hosts what the lock does for one host's processes.
  const { answer } = settings.sync
    ? await changeQueue(workspace, () => admit(workspace, settings, application))
    : await withLock(workspace, "gate", () => {
        const admission = admit(workspace, settings, application);
        record(workspace, ...admission.events);
        return admission;
      });
  if ("note" in answer) announce(workspace, answer);
  return answer;
}

export async function settle(
  workspace: Workspace,
  settings: Settings,
  { call, item }: Pick<Reservation, "call" | "item">,
  booking: { cost: number; state: string; usage?: unknown },
): Promise<void> {
  await withLock(workspace, "gate", () => {
    record(workspace, { type: "cost", call, item, ...booking });
    const windows = readWindows(workspace, settings);
    for (const hold of [...nearlySpent(windows), budgetHold(windows)]) announce(workspace, hold);
  });
  if (settings.sync) await changeQueue(workspace, () => sharing(workspace, settings, "Book a call"));
}

/** Gives back a reservation for which no call was made. */
export function release(workspace: Workspace, settings: Settings, reservation: Reservation): Promise<void> {
  return settle(workspace, settings, reservation, { cost: 0, state: "unused" });
}
