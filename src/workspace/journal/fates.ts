import type { Entry } from "./events.js";
import { ofType } from "./journal.js";

/** What becomes of a finding. Each has exactly one. */
export type Fate = "acted" | "delivered" | "ignored" | "muted" | "folded" | "waiting";

function fateOf(verdict: Entry<"verdict"> | undefined): Fate {
  if (!verdict) return "waiting";
  if (verdict.verdict === "ignore") return verdict.by === "mute" ? "muted" : "ignored";
  return verdict.action === "notify" ? "delivered" : verdict.action === "duplicate" ? "folded" : "acted";
}

/** The fates that these entries record, beside the number of findings that still wait. */
export function countFates(entries: Entry[], waiting: number): Record<Fate, number> {
  const fates = { acted: 0, delivered: 0, ignored: 0, muted: 0, folded: 0, waiting };
  for (const verdict of new Map(ofType(entries, "verdict").map((entry) => [entry.finding, entry])).values())
    fates[fateOf(verdict)]++;
  for (const { count } of ofType(entries, "folded")) fates.folded += count;
  return fates;
}
