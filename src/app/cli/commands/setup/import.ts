import { resolve } from "node:path";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { count, oneLine } from "../../../../system/text/text.js";
import { parseSchedule } from "../../../../system/time/schedule.js";
import { inEnglish } from "../../../../system/time/schedule-english.js";
import { queuePath } from "../../../../workspace/queue-file.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { USUAL_CALLS } from "../../../import/convert.js";
import { applyImport, type Import, planImport } from "../../../import/import.js";
import { confirm } from "../../confirm.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";

function totalCalls({ routines }: Import): number {
  return routines.reduce((sum, { callsPerDay }) => sum + callsPerDay, 0);
}

function calls(perDay: number): string {
  if (perDay >= 0.95) return `${count(Math.round(perDay), "call")} a day`;
  return `${count(Math.max(1, Math.round(perDay * 28)), "call")} a month`;
}

function printPlan({ routines, notes, activeHours, timezone, remarks }: Import): void {
  const rows = routines.map(({ title, every, parked, callsPerDay }) => [
    oneLine(title, 50),
    ...(parked ? ["parked", ""] : [inEnglish(parseSchedule(every)), calls(callsPerDay)]),
  ]);
  if (rows.length === 0) print("Nothing in the file runs on a timer, so it has no routines and costs no call.");
  else print(paint("bold", count(rows.length, "routine")), ...table(rows, "  "));
  if (activeHours)
    print(
      `Active hours: ${activeHours}${timezone ? `, with the timezone ${timezone}` : ""}. A run that is due outside them waits.`,
    );
  const kept = notes.filter(Boolean).length;
  if (kept > 0) print(`Kept as notes: ${count(kept, "line")}.`);
  if (remarks.length > 0) print("", ...remarks.map((remark) => paint("yellow", remark)));
}

/** The routine has an id only once it is imported. */
function printCost(planned: Import, idOf: (title: string) => string | null | undefined = () => undefined): void {
  const [dearest] = planned.routines.toSorted((a, b) => b.callsPerDay - a.callsPerDay);
  if (!dearest?.callsPerDay) return;
  const total = totalCalls(planned);
  const id = idOf(dearest.title) ?? "ID";
  const excess = ` The schedules that the file states add up to more than the ${USUAL_CALLS} of one run every 30 minutes.`;
  print(
    "",
    `Cost: about ${calls(total)} to a model, whether or not there is news.${Math.round(total) > USUAL_CALLS ? excess : ""}`,
    "A gate is a script that looks first, for free, and starts the run only if it finds something.",
    `One on "${oneLine(dearest.title, 50)}" would save up to ${calls(dearest.callsPerDay)}:`,
    ...table(
      [
        ["heartbeat predicate list", "the ready-made scripts"],
        [`heartbeat predicate add NAME --gate ${id}`, "make one of them the gate"],
        [`heartbeat predicate new --routine ${id}`, "or have a script written"],
      ],
      "  ",
    ),
  );
}

async function carryOut(workspace: Workspace, planned: Import): Promise<void> {
  await applyImport(workspace, planned);
  print("", `Imported. The original is in git, as ${planned.copy}.`);
  const { queue, settings } = readSnapshot(workspace);
  if (planned.routines.length > 0 && settings.runner.type === "rules")
    print('Routines need a model: set "runner: claude" in HEARTBEAT.md.');
  printCost(planned, (title) => queue.routines.findLast((routine) => routine.title === title)?.id);
}

/** For `init`, in a folder whose HEARTBEAT.md is another tool's. */
export async function offerImport(workspace: Workspace): Promise<void> {
  const planned = planImport(workspace, queuePath(workspace));
  print("", "HEARTBEAT.md has no Queue section, and looks like another tool's. It would be imported as:", "");
  printPlan(planned);
  if (await confirm("Import it?")) await carryOut(workspace, planned);
  else print("", 'To do that: "heartbeat import".');
}

export async function importFile(invocation: Invocation<{ dryRun?: boolean }>): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const planned = planImport(workspace, resolve(invocation.args[0] ?? queuePath(workspace)));
  const { dryRun, json } = invocation.options;
  if (json) {
    if (!dryRun) await applyImport(workspace, planned);
    return printJson({
      routines: planned.routines,
      activeHours: planned.activeHours ?? null,
      notes: planned.notes,
      callsPerDay: totalCalls(planned),
      timezone: planned.timezone ?? null,
      remarks: planned.remarks,
    });
  }
  printPlan(planned);
  if (!dryRun) return carryOut(workspace, planned);
  printCost(planned);
  print("", "Nothing was changed.");
}
