import { gateMemory } from "../../adapters/predicates/gate.js";
import { isThisHost } from "../../system/host-name.js";
import { HOUR, isAhead, MINUTE, parseDuration } from "../../system/time/duration.js";
import { dueSlot, nextSlot, parseSchedule, type Schedule } from "../../system/time/schedule.js";
import { isNameTaken, isOffline } from "../../workspace/git/connection.js";
import type { Entry } from "../../workspace/journal/events.js";
import { record } from "../../workspace/journal/journal.js";
import { parseSource } from "../../workspace/source.js";
import { readHosts } from "../../workspace/state/hosts.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Item, idFrom, isOpen } from "../format/item.js";
import { archivedItems } from "../store/archive.js";
import type { Snapshot } from "../store/snapshot.js";

/** The last slot that was dealt with, and the schedule that it was a slot of. */
type Marker = Stored<"routines">;

export interface RoutineState {
  routine: Item;
  id: string;
  /** The slot to queue now. */
  due?: number | undefined;
  next: number;
  /** Earlier runs that ended as failed, which the new one replaces. */
  failed: Item[];
  /** A slot to mark as dealt with although nothing is queued: the start of a new schedule, or a skipped slot. */
  passed?: number | undefined;
  /** Why the slot that has been passed gets no run. */
  skipped?: "late" | "busy";
}

export interface RoutineHistory {
  marker: Marker | undefined;
  /** Its runs that are still in the file. */
  runs: Item[];
  /** The last slot that each host has queued. */
  hostSlots: number[];
  /** When its gate, which is broken, is tried again. */
  retryAt?: number | undefined;
}

export function isTooLate({ skipAfter }: Item, slot: number, now: number): boolean {
  return skipAfter !== null && now - slot > parseDuration(skipAfter);
}

export function routineId(routine: Item): string {
  return routine.id ?? idFrom(`${routine.title}\n${routine.every}`, 5);
}

/** Also finds one that was typed by hand, whose id is not in the file. */
export function routineNamed({ routines }: Snapshot["queue"], id: string): Item | undefined {
  return routines.find((routine) => routineId(routine) === id);
}

/** Where slots are counted from, for a schedule that has no last slot of its own. */
function startOf(routine: Item, schedule: Schedule, { marker, runs }: RoutineHistory, now: number): number {
  const neverRan = !marker && runs.length === 0;
  // An interval starts with a run. A changed one counts on from the last run.
  if (schedule.kind === "interval") return neverRan ? now - (now % MINUTE) - schedule.ms : 0;
  // A schedule on the clock, new or changed, starts with its next slot.
  const changed = marker !== undefined && marker.every !== routine.every;
  return neverRan || changed ? Math.min(now, routine.at ?? now) - MINUTE : 0;
}

export function decideRoutine(routine: Item, history: RoutineHistory, now: number, zone: string): RoutineState {
  const id = routineId(routine);
  if (routine.at && routine.at > now) return { routine, id, next: routine.at, failed: [] };
  const { marker, runs, hostSlots, retryAt = 0 } = history;
  const schedule = parseSchedule(routine.every ?? "");
  // The file knows the slots too, which covers a crash before the marker and a deleted .heartbeat/.
  const queued = runs.map(({ source }) => Date.parse(parseSource(source)?.key ?? "") || 0);
  // A slot from a clock that ran ahead has no say until its time really comes.
  const isTrue = (slot: number): boolean => !isAhead(slot, now);
  const marked = [marker?.slot, marker?.other].filter((slot) => slot !== undefined);
  const restart = marked.length > 0 && !marked.some(isTrue) ? now - (now % MINUTE) : 0;
  const last = Math.max(
    restart,
    startOf(routine, schedule, history, now),
    ...[...marked, ...queued, ...hostSlots].filter(isTrue),
  );
  const slot = dueSlot(schedule, last, now, zone);

  const open = runs.filter(isOpen);
  const failed = open.filter(({ status }) => status?.name === "failed");
  const state = { routine, id, next: nextSlot(schedule, slot ?? last, zone), failed };
  const isStillRunning = open.length > failed.length;
  if (slot !== undefined && isStillRunning) return { ...state, passed: slot, skipped: "busy" };
  if (slot !== undefined && isTooLate(routine, slot, now)) return { ...state, passed: slot, skipped: "late" };
  if (slot !== undefined && retryAt > now && retryAt < now + HOUR) return { ...state, next: retryAt };
  const isMarked = marker?.every === routine.every && isTrue(marker.slot) && marker.slot >= last;
  return { ...state, due: slot, passed: isMarked ? undefined : last };
}

export function markSlot(workspace: Workspace, { routine, id }: RoutineState, slot: number): void {
  const known = stored.routines.at(id).read(workspace);
  // The latest other slot is kept, since it may turn out that the clock is wrong now.
  const other = known && Math.max(known.slot, known.other ?? 0);
  stored.routines.at(id).write(workspace, { every: routine.every ?? "", slot, other });
}

export function recordSlot(
  workspace: Workspace,
  { routine, id }: Pick<RoutineState, "routine" | "id">,
  slot: number,
  fate: Entry<"slot">["fate"],
): void {
  record(workspace, { type: "slot", routine: id, name: routine.title, slot: formatSlot(slot), fate });
}

export function formatSlot(slot: number): string {
  return new Date(slot).toISOString().replace(/(:00)?\.000/, "");
}

/** Where each routine that may run on this host stands. It marks the slots that have been passed. */
export function checkRoutines(workspace: Workspace, { queue, settings }: Snapshot): RoutineState[] {
  if (isNameTaken(workspace, settings)) return [];
  const hosts = [...readHosts(workspace, settings).values()];
  const mayRunHere = ({ host }: Item): boolean =>
    host ? Boolean(settings.engine) || isThisHost(workspace.env, host) : !isOffline(workspace, settings);
  const isActive = (routine: Item): boolean => routine.problems.length === 0 && isOpen(routine) && !routine.status;

  return queue.routines
    .filter(isActive)
    .filter(mayRunHere)
    .map((routine) => {
      const id = routineId(routine);
      const marker = stored.routines.at(id).read(workspace);
      // A new clone has no marker, and a weekly routine's last run has left the file.
      const archived = marker || !routine.id ? [] : archivedItems(workspace, queue.zone, [`routine/${id}:`]);
      const history = {
        marker,
        runs: [...queue.items, ...archived].filter(({ source }) => source?.startsWith(`routine/${id}:`)),
        hostSlots: hosts.map(({ slots }) => slots[id] ?? 0),
        retryAt: routine.gate ? gateMemory(workspace, id, routine.gate).retryAt : undefined,
      };
      const state = decideRoutine(routine, history, workspace.now(), settings.timezone);
      if (state.skipped) recordSlot(workspace, state, state.passed ?? 0, state.skipped);
      if (state.passed !== undefined) markSlot(workspace, state, state.passed);
      return state;
    });
}

/** When a routine runs next, by its last slot on this host: now, if it is due. It writes nothing. */
export function nextRunOf(workspace: Workspace, routine: Item, zone: string): number {
  const marker = stored.routines.at(routineId(routine)).read(workspace);
  const { due, next } = decideRoutine(routine, { marker, runs: [], hostSlots: [] }, workspace.now(), zone);
  return due === undefined ? next : workspace.now();
}
