import { oneLine } from "../../system/text/text.js";
import { backOff, DAY, formatDuration, HOUR, hasElapsed, isAhead, MINUTE } from "../../system/time/duration.js";
import type { Alert } from "../state/shapes.js";

// The one state machine of all alerts:
//
//   firing ── not seen ──▶ clearing ── for long enough ──▶ resolved ── for hours ──▶ forgotten
//     ▲ ◀───── flap ───────────┘                              │
//     └────────────────────── relapse ────────────────────────┘

/** What the owner is told, and what is stored. Without `alert` the episode is forgotten. */
export interface Transition {
  say?: "started" | "still" | "back" | "resolved" | undefined;
  alert?: Alert;
}

export type Sighting = Omit<Alert, "since"> & { gist?: string | undefined; isWorse?: boolean | undefined };

const REMEMBERED_FOR = 3 * HOUR;

/** The more it has come back, the longer it must stay away. */
function settleTime({ flaps, relapses }: Alert): number {
  return relapses ? Math.min(relapses, 6) * HOUR : flaps ? 30 * MINUTE : 15 * MINUTE;
}

function isSnoozed({ snoozedUntil = 0 }: Alert, now: number): boolean {
  return snoozedUntil > now;
}

/** A change of its text is stored, for `status`. It is sent only if it has a `gist` that is new, or is worse. */
export function whenSeen(known: Alert | undefined, { gist, isWorse, ...seen }: Sighting, now: number): Transition {
  const isNews = isWorse || (gist !== undefined && !known?.gists?.includes(gist));
  const gists = gist && isNews ? [...(known?.gists ?? []).slice(-20), gist] : known?.gists;
  if (!known) return { say: "started", alert: { ...seen, gists, since: now, toldAt: now } };
  const alert = { ...known, ...seen, gists, clearedAt: undefined, resolved: undefined };
  if (known.resolved) Object.assign(alert, { relapses: (known.relapses ?? 0) + 1, since: now, flaps: 0, repeats: 0 });
  else if (known.clearedAt !== undefined) alert.flaps = (known.flaps ?? 0) + 1;
  const say = isNews ? "started" : known.resolved ? "back" : undefined;
  return say && (isWorse || !isSnoozed(known, now)) ? { say, alert: { ...alert, toldAt: now } } : { alert };
}

export function asTimePasses(alert: Alert, now: number): Transition {
  const { clearedAt, resolved, needsOwner, toldAt = alert.since, repeats = 0 } = alert;
  if (clearedAt !== undefined) {
    const isOver = hasElapsed(settleTime(alert) + REMEMBERED_FOR, clearedAt, now) && !isSnoozed(alert, now);
    if (resolved) return isOver ? {} : { alert };
    return hasElapsed(settleTime(alert), clearedAt, now)
      ? { say: "resolved", alert: { ...alert, resolved: true } }
      : { alert };
  }
  if (isAhead(toldAt, now)) return { alert: { ...alert, since: Math.min(alert.since, now), toldAt: now } };
  const isDue =
    needsOwner && !isSnoozed(alert, now) && hasElapsed(backOff(4 * HOUR, repeats + 1, 7 * DAY, 3), toldAt, now);
  return isDue ? { say: "still", alert: { ...alert, toldAt: now, repeats: repeats + 1 } } : { alert };
}

export function wordingOf(say: NonNullable<Transition["say"]>, alert: Alert, now: number): string {
  const { text, since, clearedAt = now, flaps = 0 } = alert;
  const span = formatDuration(Math.max(MINUTE, clearedAt - since));
  const flapping = flaps > 0 ? `, in which it came back ${flaps === 1 ? "once" : `${flaps} times`}` : "";
  if (say === "started") return text;
  if (say === "back") return `Back again: ${text}`;
  if (say === "still") return `Still so after ${span}${flapping}: ${text}`;
  // What follows the first sentence is the cause and the remedy, which no longer matter.
  return `Resolved after ${span}${flapping}. It was: ${oneLine(text.split(/(?<=\.) (?=[A-Z"])/, 1)[0] ?? "", 160)}`;
}
