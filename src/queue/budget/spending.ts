import { isAlive } from "../../system/processes/processes.js";
import { HOUR } from "../../system/time/duration.js";
import { inZone } from "../../system/time/zone.js";
import type { Entry } from "../../workspace/journal/events.js";
import { ofType, readJournal } from "../../workspace/journal/journal.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { readHosts } from "../../workspace/state/hosts.js";
import type { Workspace } from "../../workspace/workspace.js";

/** A call and what it counts for: its reported cost, and until it has one, its reservation. */
export type Call = Entry<"call"> & { cost: number; state: string };

const UNITS = ["hour", "day", "month"] as const;

export interface BudgetWindow {
  unit: (typeof UNITS)[number];
  start: number;
  end: number;
  budget: number | undefined;
  spent: number;
  /** Set aside for calls that are still running. */
  reserved: number;
  callLimit: number | undefined;
  calls: number;
}

export function totalCost(calls: { cost: number }[]): number {
  return Math.round(calls.reduce((sum, { cost }) => sum + cost, 0) * 1e6) / 1e6;
}

/** `journal` is the journal from `since` on, if the caller has read it already. */
export function readCalls(workspace: Workspace, since: number, withUnused = false, journal?: Entry[]): Call[] {
  const read = (fromBackup: boolean): Entry[] => readJournal(workspace, { since, types: ["call", "cost"], fromBackup });
  const entries = read(true).concat(journal ?? read(false));
  const calls = new Map(ofType(entries, "call").map((entry) => [entry.call, entry]));
  const booked = new Map(ofType(entries, "cost").map((entry) => [entry.call, entry]));
  return [...calls.values()]
    .sort((a, b) => a.at - b.at)
    .map((call) => {
      const { cost = call.reserved, state = isAlive(call.holder) ? "running" : "unreported" } =
        booked.get(call.call) ?? {};
      return Object.assign({}, call, { cost, state });
    })
    .filter(({ state }) => withUnused || state !== "unused");
}

export type Charge = Pick<Call, "at" | "cost" | "state">;

/** This host's calls and, with sync, those that the hosts have told each other of. */
export function readCharges(workspace: Workspace, settings: Settings, since: number, journal?: Entry[]): Charge[] {
  const own = readCalls(workspace, since, true, journal);
  const known = new Set(own.map(({ call }) => call));
  const shared = [...readHosts(workspace, settings).values()].flatMap(({ calls }) => Object.entries(calls));
  const others = shared.flatMap(([call, { at, cost, running }]) =>
    // Whether another host's call is still alive cannot be seen from here, but none runs for hours.
    known.has(call) || at < since
      ? []
      : { at, cost, state: running && workspace.now() - at < 3 * HOUR ? "running" : "elsewhere" },
  );
  return [...own.filter(({ state }) => state !== "unused"), ...others];
}

/** The calendar hour, day and month that `now` falls in. A call belongs to the window in which it began. */
export function windowsOf(calls: Charge[], settings: Settings, now: number): BudgetWindow[] {
  const local = inZone(now, settings.timezone);
  const callLimits = { hour: settings.limits.callsPerHour, day: settings.limits.callsPerDay, month: undefined };
  return UNITS.map((unit) => {
    const start = local.startOf(unit);
    const end = start.plus({ [unit]: 1 }).toMillis();
    const inside = calls.filter(({ at }) => at >= start.toMillis() && at < end);
    return {
      unit,
      start: start.toMillis(),
      end,
      budget: settings.budget[unit],
      spent: totalCost(inside.filter(({ state }) => state !== "running")),
      reserved: totalCost(inside.filter(({ state }) => state === "running")),
      callLimit: callLimits[unit],
      calls: inside.length,
    };
  });
}

export function readWindows(workspace: Workspace, settings: Settings): BudgetWindow[] {
  const now = workspace.now();
  const calls = readCharges(workspace, settings, inZone(now, settings.timezone).startOf("month").toMillis());
  return windowsOf(calls, settings, now);
}
