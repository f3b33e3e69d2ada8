import { isAlive } from "../system/processes.js";
import { inZone } from "../time/zone.js";
import type { Entry } from "../workspace/events.js";
import { ofType, readJournal } from "../workspace/journal.js";
import type { Settings } from "../workspace/settings.js";
import type { Workspace } from "../workspace/workspace.js";

/** A call and what it counts for: its reported cost, and until it has one, its reservation. */
export type Call = Entry<"call"> & { cost: number; state: string };

export const UNITS = ["hour", "day", "month"] as const;

export interface Window {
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

export function total(calls: { cost: number }[]): number {
  return Math.round(calls.reduce((sum, { cost }) => sum + cost, 0) * 1e6) / 1e6;
}

export function readCalls(workspace: Workspace, since: number): Call[] {
  const entries = readJournal(workspace, { since, types: ["call", "cost"] });
  const settled = new Map(ofType(entries, "cost").map((entry) => [entry.call, entry]));
  return ofType(entries, "call")
    .map((call) => {
      const { cost = call.reserved, state = isAlive(call.holder) ? "running" : "unreported" } =
        settled.get(call.call) ?? {};
      return { ...call, cost, state };
    })
    .filter(({ state }) => state !== "unused");
}

/** The calendar hour, day and month that `now` falls in. A call belongs to the window in which it began. */
export function windowsOf(calls: Call[], settings: Settings, now: number): Window[] {
  const local = inZone(now, settings.timezone);
  const callLimits = { hour: settings.limits.callsPerHour, day: settings.limits.callsPerDay, month: undefined };
  return UNITS.map((unit) => {
    const start = local.startOf(unit);
    const inside = calls.filter(({ at }) => at >= start.toMillis());
    return {
      unit,
      start: start.toMillis(),
      end: start.plus({ [unit]: 1 }).toMillis(),
      budget: settings.budget[unit],
      spent: total(inside.filter(({ state }) => state !== "running")),
      reserved: total(inside.filter(({ state }) => state === "running")),
      callLimit: callLimits[unit],
      calls: inside.length,
    };
  });
}

export function readWindows(workspace: Workspace, settings: Settings): Window[] {
  const now = workspace.now();
  const calls = readCalls(workspace, inZone(now, settings.timezone).startOf("month").toMillis());
  return windowsOf(calls, settings, now);
}
