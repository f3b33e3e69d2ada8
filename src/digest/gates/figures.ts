import { totalCost } from "../../queue/budget/spending.js";
import { type Item, isOpen } from "../../queue/format/item.js";
import type { Queue } from "../../queue/format/parse.js";
import { routineId, routineNamed } from "../../queue/readiness/routines.js";
import { count, dollars, oneLine } from "../../system/text/text.js";
import { type Entry, gaveAnswer } from "../../workspace/journal/events.js";
import { ofType } from "../../workspace/journal/journal.js";
import { routineOf } from "../../workspace/source.js";
import { stored } from "../../workspace/state/stored.js";
import { ON_TRIAL } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { GateFigures } from "./types.js";

export function answeredRuns(history: Entry[], id: string): Entry<"finished">[] {
  return ofType(history, "finished").filter((run) => routineOf(run) === id && gaveAnswer(run));
}

/** A skipped run would have found nothing, so it is priced like those that did not, where there are any. */
function costOfRun(history: Entry[], id: string): number | undefined {
  const runs = answeredRuns(history, id);
  const quiet = runs.filter(({ outcome }) => outcome === "quiet");
  const items = new Set((quiet.length > 0 ? quiet : runs).map(({ item }) => item));
  const calls = ofType(history, "cost").filter(({ item }) => items.has(item ?? ""));
  return calls.length > 0 ? totalCost(calls) / items.size : undefined;
}

/** For the part of `history` from `since` on. */
export function gateFigures(workspace: Workspace, routines: Item[], history: Entry[], since: number): GateFigures[] {
  return routines
    .filter((routine) => routine.gate && isOpen(routine))
    .map((routine) => {
      const id = routineId(routine);
      const own = history.filter((entry) => entry.at >= since && "routine" in entry && entry.routine === id);
      const skipped = new Set(ofType(own, "slot").flatMap(({ fate, slot }) => (fate === "quiet" ? slot : []))).size;
      const price = costOfRun(history, id);
      const { quiet = 0, caught = 0 } = stored.gateChecks.at(id).read(workspace) ?? {};
      return {
        id,
        title: routine.title,
        onTrial: routine.gateCheck === ON_TRIAL,
        skipped,
        saved: price === undefined ? null : price * skipped,
        checks: new Set(ofType(own, "check").map(({ run }) => run)).size,
        agreed: routine.gateCheck ? quiet + caught : null,
      };
    })
    .filter(({ skipped, checks }) => skipped + checks > 0);
}

export function openProposals(queue: Queue, id: string): Item[] {
  return queue.items.filter((item) => isOpen(item) && item.source?.startsWith(`gate/${id}:`));
}

export function hasOrWasOfferedGate(queue: Queue, id: string): boolean {
  return Boolean(routineNamed(queue, id)?.gate) || openProposals(queue, id).length > 0;
}

export function gateLine({ title, onTrial, skipped, saved, checks, agreed }: GateFigures): string {
  const name = oneLine(title, 80);
  if (onTrial && skipped === 0) return `${name}: on trial, with ${count(agreed ?? 0, "agreement")} so far and no miss`;
  const checked = agreed === null ? "never checked" : `${count(checks, "check")}, ${count(agreed, "agreement")} in all`;
  return `${name}: saved ${count(skipped, "run")}${saved ? `, about ${dollars(saved)}` : ""} · ${checked}`;
}
