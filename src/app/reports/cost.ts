import { type Call, readCalls, totalCost } from "../../queue/budget/spending.js";
import { lineageOf } from "../../queue/readiness/origin.js";
import { itemFinder } from "../../queue/store/archive.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { isoTime } from "../../queue/views/items.js";
import { dayFormatter } from "../../system/time/zone.js";
import type { Workspace } from "../../workspace/workspace.js";

export const GROUPINGS = ["day", "tier", "predicate", "agent"] as const;

interface CostRow {
  name: string;
  calls: number;
  cost: number;
}

export interface CostReport extends Record<(typeof GROUPINGS)[number], CostRow[]> {
  since: string | null;
  calls: number;
  cost: number;
  /** Calls that never said what they cost, and count at their reservation. */
  unreported: number;
}

/** A call that served several names is shared out evenly among them. */
function rows(calls: Call[], namesOf: (call: Call) => string[]): CostRow[] {
  const totals = new Map<string, CostRow>();
  for (const call of calls) {
    const names = namesOf(call);
    names.forEach((name, index) => {
      const row = totals.get(name) ?? { name, calls: 0, cost: 0 };
      if (names.indexOf(name) === index) row.calls++;
      row.cost += call.cost / names.length;
      totals.set(name, row);
    });
  }
  return Array.from(totals.values(), (row) => ({ ...row, cost: totalCost([row]) })).sort((a, b) => b.cost - a.cost);
}

export function costSince(workspace: Workspace, since: number): CostReport {
  const { queue, settings } = readSnapshot(workspace);
  const find = itemFinder(workspace, queue);
  const calls = readCalls(workspace, since).filter(({ state }) => state !== "running");
  const dayOf = dayFormatter(settings.timezone);
  const raisedBy = (id: string | undefined): string[] => {
    const item = find(id ?? "");
    return (item && lineageOf(item, find).at(-1)?.source?.split(":", 1)) || [];
  };
  return {
    since: isoTime(since),
    calls: calls.length,
    cost: totalCost(calls),
    unreported: calls.filter(({ state }) => state === "unreported").length,
    day: rows(calls, ({ at }) => [dayOf(at)]).sort((a, b) => a.name.localeCompare(b.name)),
    tier: rows(calls, ({ tier }) => [tier]),
    predicate: rows(calls, ({ predicates, item }) => predicates ?? (item ? raisedBy(item) : [])),
    agent: rows(calls, ({ agent }) => (agent ? [agent] : [])),
  };
}
