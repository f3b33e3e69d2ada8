import { resolve } from "node:path";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { count, oneLine } from "../../../../system/text/text.js";
import { parseSchedule } from "../../../../system/time/schedule.js";
import { inEnglish } from "../../../../system/time/schedule-english.js";
import { queuePath } from "../../../../workspace/queue-file.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { applyImport, type Import, planImport } from "../../../import/import.js";
import { confirm } from "../../confirm.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";

function printPlan({ routines, notes, activeHours, runsPerDay }: Import): void {
  if (routines.length === 0) print("The file asks for nothing, so it has no routines and costs no call.");
  else
    print(
      paint("bold", count(routines.length, "routine")),
      ...table(
        routines.map(({ title, every }) => [oneLine(title, 50), inEnglish(parseSchedule(every))]),
        "  ",
      ),
    );
  for (const { line, said, every } of routines.filter(({ loose }) => loose)) {
    print(
      paint(
        "yellow",
        `  Line ${line}: ${said ? `"${oneLine(said, 60)}" is not exact` : "no cadence is given"}, so "${every}" was chosen.`,
      ),
    );
  }
  if (activeHours) print(`Active hours: ${activeHours}.`);
  const kept = notes.filter(Boolean).length;
  if (kept > 0) print(`${count(kept, "line")} of other text ${kept === 1 ? "stays" : "stay"} as notes.`);
  const rounded = (value: number): number => Number(value.toFixed(value < 10 ? 1 : 0));
  if (routines.length > 0) print(`That is about ${rounded(runsPerDay)} runs a day, and one model call for each.`);
}

async function carryOut(workspace: Workspace, planned: Import): Promise<void> {
  await applyImport(workspace, planned);
  print("", `Imported. The original is in git, as ${planned.copy}.`);
  const { queue, settings } = readSnapshot(workspace);
  const first = queue.routines.find(({ title }) => title === planned.routines[0]?.title);
  if (first && settings.runner.type === "rules") print('Routines need a model: set "runner: claude" in HEARTBEAT.md.');
  if (first)
    print(
      `A routine that only looks for something is free as a predicate: heartbeat predicate new --routine ${first.id}`,
    );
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
      callsPerDay: planned.runsPerDay,
    });
  }
  printPlan(planned);
  return dryRun ? print("Nothing was changed.") : carryOut(workspace, planned);
}
