import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseProposal, scriptsOf } from "../../digest/gates/proposal.js";
import { type Item, isOpen, type StampedItem } from "../../queue/format/item.js";
import type { Queue } from "../../queue/format/parse.js";
import { planFile, readText } from "../../queue/progress/results.js";
import { routineNamed } from "../../queue/readiness/routines.js";
import { inPlace, refuse } from "../../system/error.js";
import { parseSource } from "../../workspace/source.js";
import { ON_TRIAL } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Update } from "./update.js";

export function routineToGate(queue: Queue, id: string): Item {
  const routine = routineNamed(queue, id);
  if (!routine) refuse("usage", `There is no routine "${id}".`, '"heartbeat list" shows the ids.');
  if (!isOpen(routine)) refuse("usage", `The routine ${id} is stopped.`, `Start it again: heartbeat retry ${id}`);
  if (routine.gate)
    refuse("usage", `${id} has a gate already: ${routine.gate}`, "Delete that line in HEARTBEAT.md first.");
  return routine;
}

/** Writes the scripts of a proposed gate, as the owner may have edited them, and starts its trial. */
export function adoptGate(workspace: Workspace, { id, source }: StampedItem, queue: Queue): Update {
  const name = parseSource(source)?.name ?? "";
  const routine = routineToGate(queue, name);
  const proposal = readText(workspace, planFile(id)) ?? "";
  const scripts = inPlace(`${planFile(id)}:`, "usage", () => scriptsOf(parseProposal(proposal)));
  let folder = `gates/${name}/`;
  for (let nth = 2; existsSync(join(workspace.dir, folder)); nth++) folder = `gates/${name}-${nth}/`;
  const files = Object.fromEntries(Array.from(scripts, ([file, script]) => [folder + file, script]));
  return {
    fields: { status: { name: "done" }, result: `The gate is in ${folder}, and on trial from the next slot.` },
    files,
    executable: Object.keys(files),
    others: [{ op: "set", item: routine, fields: { id: name, gate: folder, gateCheck: ON_TRIAL } }],
  };
}
