import { isThisHost } from "../../system/host-name.js";
import { MINUTE } from "../../system/time/duration.js";
import { dueSlot, nextSlot, parseSchedule } from "../../system/time/schedule.js";
import { isOffline } from "../../workspace/git/connection.js";
import { readHosts } from "../../workspace/state/hosts.js";
import { readState, writeState } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Item, idFrom, isOpen } from "../format/item.js";
import { parseSource } from "../format/source.js";
import type { Snapshot } from "../store/snapshot.js";

/** The last slot that was dealt with. It only moves forward, whatever the clock does. */
interface Marker {
  every: string;
  slot: number;
}

export interface Turn {
  routine: Item;
  id: string;
  /** The slot to queue now. */
  due?: number | undefined;
  next: number;
  /** Earlier runs that ended as failed, which the new one replaces. */
  failed: Item[];
}

export function routineId(routine: Item): string {
  return routine.id ?? idFrom(`${routine.title}\n${routine.every}`, 5);
}

export function markSlot(workspace: Workspace, { routine, id }: Pick<Turn, "routine" | "id">, slot: number): void {
  writeState(workspace, `routines/${id}`, { every: routine.every, slot });
}

/** Where each routine stands. It notes a routine's first sighting, and a slot that is skipped. */
export function turnsOf(workspace: Workspace, { queue, settings }: Snapshot): Turn[] {
  const now = workspace.now();
  const hosts = [...readHosts(workspace, settings).values()];
  const mayRunHere = ({ host }: Item): boolean =>
    host ? Boolean(settings.engine) || isThisHost(workspace.env, host) : !isOffline(workspace, settings);
  const active = queue.routines.filter(
    (routine) => routine.problems.length === 0 && isOpen(routine) && !routine.status && mayRunHere(routine),
  );
  return active.map((routine) => {
    const id = routineId(routine);
    const cadence = parseSchedule(routine.every ?? "");
    if ((routine.at ?? 0) > now) return { routine, id, next: routine.at ?? now, failed: [] };

    const runs = queue.items.filter(({ source }) => source?.startsWith(`routine/${id}:`));
    const marker = readState<Marker>(workspace, `routines/${id}`);
    // The file knows the slots too, which covers a crash before the marker and a deleted .heartbeat/.
    const slots = runs.map(({ source }) => Date.parse(parseSource(source)?.key ?? "") || 0);
    // A new schedule on the clock starts from now; a new interval starts with a run.
    const isNew = marker?.every !== routine.every && (cadence.kind === "cron" || (!marker && runs.length === 0));
    const fresh =
      cadence.kind === "cron" ? Math.min(now, routine.at ?? now) - MINUTE : now - (now % MINUTE) - cadence.ms;
    const last = Math.max(
      isNew && (marker || runs.length === 0) ? fresh : 0,
      marker?.slot ?? 0,
      ...slots,
      ...hosts.map((host) => host.slots[id] ?? 0),
    );
    const slot = dueSlot(cadence, last, now, settings.timezone);

    const open = runs.filter(isOpen);
    const failed = open.filter(({ status }) => status?.name === "failed");
    const skipped = slot !== undefined && open.length > failed.length;
    if (skipped || marker?.every !== routine.every) markSlot(workspace, { routine, id }, skipped ? slot : last);
    return {
      routine,
      id,
      due: skipped ? undefined : slot,
      next: nextSlot(cadence, slot ?? last, settings.timezone),
      failed,
    };
  });
}
