import { oneLine } from "../../system/text/text.js";
import type { Workspace } from "../../workspace/workspace.js";
import { closedAs, type Item } from "../format/item.js";
import { placeProblem, type Queue } from "../format/parse.js";
import { nextRunOf, routineId } from "../readiness/routines.js";

interface RoutineView {
  id: string;
  title: string;
  every: string | null;
  next: number | null;
  /** Why it does not run. */
  problem: string | null;
}

/** What stands in place of the schedule of a routine that is not to run. */
export function stoppedAs(routine: Item): string | undefined {
  return closedAs(routine) ? "stopped" : routine.status ? "parked" : undefined;
}

export function listRoutines(workspace: Workspace, queue: Queue): RoutineView[] {
  return queue.routines
    .filter((routine) => !closedAs(routine))
    .map((routine) => {
      const [fault] = routine.problems;
      const parked = `Parked. ${oneLine(routine.result ?? 'Remove its "status" to start it.', 300)}`;
      const problem = fault ? placeProblem(fault) : routine.status ? parked : null;
      const next = problem ? null : nextRunOf(workspace, routine, queue.zone);
      return { id: routineId(routine), title: routine.title, every: routine.every, next, problem };
    });
}
