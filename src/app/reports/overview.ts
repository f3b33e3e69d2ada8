import { readPulseMemory } from "../../adapters/predicates/memory.js";
import { readCalls, totalCost } from "../../queue/budget/spending.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { isoTime, listItems } from "../../queue/views/items.js";
import { listRoutines } from "../../queue/views/routines.js";
import { statusOf } from "../../queue/views/status.js";
import type { ItemView, StatusReport } from "../../queue/views/views.js";
import { DAY } from "../../system/time/duration.js";
import { nextSlot } from "../../system/time/schedule.js";
import { formatDay, inZone } from "../../system/time/zone.js";
import type { Entry } from "../../workspace/journal/events.js";
import { ofType, readJournal } from "../../workspace/journal/journal.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { profileNames } from "../../workspace/settings/profiles.js";
import type { Workspace } from "../../workspace/workspace.js";
import { finishTimes, LATEST } from "./history.js";

const CELLS = 96;
const DAYS_OF_SPEND = 14;

/** `none` is a span in which no pulse was due; `missed` one in which a pulse was due and did not come. */
export type Cell = "none" | "missed" | "quiet" | "work" | "broken";

export interface Watched {
  name: string;
  state: string;
  cause: string | null;
  /** The last day, as in `Overview.pulses`. */
  history: Cell[];
  /** Over the last seven days. */
  judged: number;
  ignored: number;
}

/** All that the page shows, and what `GET /api/state` gives. */
export interface Overview {
  name: string;
  now: string;
  status: StatusReport;
  /** The open items and the latest finished ones. */
  items: ItemView[];
  /** When the items that ran in the last seven days last finished a run, by id. */
  finished: Record<string, string | null>;
  routines: { id: string; title: string; every: string | null; next: string | null; problem: string | null }[];
  agents: string[];
  /** The last 24 hours in quarters of an hour, oldest first. */
  pulses: Cell[];
  funnel: { step: "pulses" | "findings" | "tickets" | "done"; count: number; cost: number }[];
  predicates: Watched[];
  days: { day: string; cost: number }[];
}

function cellOf(at: number, now: number): number {
  return Math.min(CELLS - 1, Math.floor(((at - now + DAY) / DAY) * CELLS));
}

function pulseStrip(workspace: Workspace, week: Entry[], now: number): Cell[] {
  const { schedule, timezone } = lastGoodSettings(workspace);
  const pulses = ofType(week, "pulse");
  const first = pulses[0]?.at ?? readPulseMemory(workspace).lastPulse ?? now;
  const cells = Array.from({ length: CELLS }, (_, index): Cell => {
    const from = now - DAY + (index * DAY) / CELLS;
    const wasDue = from > first && nextSlot(schedule, from, timezone) < from + (0.9 * DAY) / CELLS;
    return wasDue ? "missed" : "none";
  });
  const rank: Cell[] = ["none", "missed", "quiet", "work", "broken"];
  for (const { at, findings, broken } of pulses.filter((pulse) => pulse.at > now - DAY)) {
    const cell = broken > 0 ? "broken" : findings > 0 ? "work" : "quiet";
    if (rank.indexOf(cell) > rank.indexOf(cells[cellOf(at, now)] ?? "none")) cells[cellOf(at, now)] = cell;
  }
  return cells;
}

function watched(
  { name, state, cause }: Pick<Watched, "name" | "state" | "cause">,
  week: Entry[],
  strip: Cell[],
  now: number,
): Watched {
  const changes = ofType(week, "predicate").filter(({ predicate }) => predicate === name);
  const history = strip.map((cell, index): Cell => {
    if (cell === "none" || cell === "missed") return "none";
    const before =
      changes.findLast(({ at }) => cellOf(at, now) < index)?.state ?? (changes.length > 0 ? "quiet" : state);
    const seen = [before, ...changes.filter(({ at }) => cellOf(at, now) === index).map((change) => change.state)];
    return seen.includes("broken") ? "broken" : seen.includes("work") ? "work" : "quiet";
  });
  for (const { at, predicate } of ofType(week, "finding"))
    if (predicate === name && at > now - DAY) history[cellOf(at, now)] = "work";
  const verdicts = ofType(week, "verdict").filter(({ predicate }) => predicate === name);
  return {
    name,
    state,
    cause,
    history,
    judged: verdicts.length,
    ignored: verdicts.filter(({ verdict }) => verdict === "ignore").length,
  };
}

export function overviewOf(workspace: Workspace): Overview {
  const now = workspace.now();
  const { timezone } = lastGoodSettings(workspace);
  const status = statusOf(workspace);
  const week = readJournal(workspace, { since: now - 7 * DAY });
  const day = week.filter(({ at }) => at > now - DAY);
  const calls = readCalls(workspace, now - DAYS_OF_SPEND * DAY).filter(({ state }) => state !== "running");
  const costOf = (tier: string): number => totalCost(calls.filter((call) => call.tier === tier && call.at > now - DAY));
  const dated = calls.map(({ at, cost }) => ({ day: formatDay(at, timezone), cost }));
  const pulses = pulseStrip(workspace, week, now);
  const sources = new Set(
    ofType(week, "finding").flatMap(({ predicate }) => (predicate.startsWith("event/") ? predicate : [])),
  );
  const snapshot = usableSnapshot(workspace);
  const items = snapshot ? listItems(workspace, snapshot) : [];
  const isClosed = (item: ItemView): boolean => item.status === "done" || item.status === "cancelled";
  const shown = [
    ...items.filter((item) => !isClosed(item)).slice(0, 200),
    ...items.filter(isClosed).slice(-LATEST).reverse(),
  ];

  return {
    name: workspace.dir.split("/").at(-1) ?? "",
    now: new Date(now).toISOString(),
    status,
    items: shown,
    finished: finishTimes(week, shown),
    routines: (snapshot ? listRoutines(workspace, snapshot.queue) : []).map((routine) => ({
      ...routine,
      next: routine.next === null ? null : isoTime(routine.next),
    })),
    agents: profileNames(workspace),
    pulses,
    funnel: [
      { step: "pulses", count: ofType(day, "pulse").length, cost: 0 },
      { step: "findings", count: ofType(day, "finding").length, cost: costOf("triage") },
      { step: "tickets", count: ofType(day, "queued").length, cost: costOf("tick") },
      {
        step: "done",
        count: ofType(day, "finished").filter(({ outcome }) => outcome === "done").length,
        cost: costOf("work"),
      },
    ],
    predicates: [...status.predicates, ...Array.from(sources, (name) => ({ name, state: "events", cause: null }))].map(
      (each) => watched(each, week, pulses, now),
    ),
    days: Array.from({ length: DAYS_OF_SPEND }, (_, index) => {
      const date = inZone(now, timezone)
        .minus({ days: DAYS_OF_SPEND - 1 - index })
        .toFormat("yyyy-MM-dd");
      return { day: date, cost: totalCost(dated.filter((call) => call.day === date)) };
    }),
  };
}
