import { readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { applyEdits, type Edit } from "../../queue/format/edit.js";
import { parseQueue } from "../../queue/format/parse.js";
import { newIdMaker } from "../../queue/store/archive.js";
import { type Change, changeLockedQueue } from "../../queue/store/change-queue.js";
import { type Snapshot, snapshotOf, usableSnapshot } from "../../queue/store/snapshot.js";
import { refuse } from "../../system/error.js";
import { writeAtomically } from "../../system/files/files.js";
import { swapFile } from "../../system/files/swap-file.js";
import { hashOf } from "../../system/hash.js";
import { packagePath } from "../../system/installation.js";
import { decodeText } from "../../system/text/encoding.js";
import { bodyStart } from "../../system/text/lines.js";
import { count } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { parseSchedule, slotsAfter } from "../../system/time/schedule.js";
import { closedUntil, parseHours } from "../../system/time/time-of-day.js";
import { commitPaths } from "../../workspace/git/commits.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { QUEUE_FILE, queuePath, refuseLarge } from "../../workspace/queue-file.js";
import type { Workspace } from "../../workspace/workspace.js";
import { initWorkspace } from "../setup/init.js";
import { type Conversion, convert } from "./convert.js";

export interface Import extends Conversion {
  bytes: Buffer;
  /** The file is this workspace's own HEARTBEAT.md, and is to be replaced. */
  inPlace: boolean;
  /** Where the original is kept. */
  copy: string;
  runsPerDay: number;
}

function runsPerDay({ routines, activeHours }: Conversion, now: number): number {
  const hours = activeHours ? parseHours(activeHours) : undefined;
  const rates = routines.map(({ every }) => {
    const cadence = parseSchedule(every);
    if (cadence.kind === "interval" && cadence.ms >= DAY) return DAY / cadence.ms;
    // The slots of one night collapse into the run that waits for the morning.
    const starts = new Set<number>();
    for (const slot of slotsAfter(cadence, now - (now % DAY), "UTC")) {
      if (slot > now - (now % DAY) + 28 * DAY) break;
      starts.add(closedUntil(hours, slot, "UTC") ?? slot);
    }
    return starts.size / 28;
  });
  return rates.reduce((sum, rate) => sum + rate, 0);
}

export function planImport(workspace: Workspace, path: string): Import {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) refuse("usage", `There is no file ${path}.`, "Name the other tool's HEARTBEAT.md.");
  refuseLarge(stats.size);
  const bytes = readFileSync(path);
  const { text } = decodeText(bytes, basename(path));
  if (parseQueue(text, "UTC").sections.queue) {
    refuse("usage", `${path} has a Queue section, so it is in heartbeat's own form.`, "There is nothing to import.");
  }
  const conversion = convert(text, basename(path));
  const inPlace =
    statSync(queuePath(workspace), { throwIfNoEntry: false }) !== undefined &&
    realpathSync(path) === realpathSync(queuePath(workspace));
  const copy = `archive/imported-${hashOf(bytes).slice(0, 6)}-${basename(path)}`;
  return { ...conversion, bytes, inPlace, copy, runsPerDay: runsPerDay(conversion, workspace.now()) };
}

function changeFor(workspace: Workspace, { queue, settings }: Snapshot, planned: Import): Change {
  const newId = newIdMaker(workspace, queue);
  const routines = planned.routines.filter(
    ({ title, prompt }) => !queue.routines.some((each) => each.title === title && each.prompt === prompt),
  );
  const edits: Edit[] = routines.map(({ title, prompt, every }) => ({
    op: "add",
    item: { id: newId(), title, prompt, every },
  }));
  const head = bodyStart(queue.lines);
  if (planned.activeHours && !settings.activeHours) {
    const line = `activeHours: "${planned.activeHours}"`;
    edits.push({ op: "insert", before: Math.max(0, head - 1), lines: head > 0 ? [line] : ["---", line, "---"] });
  }
  if (!queue.lines.join("").includes(planned.notes.join("\n"))) {
    edits.push({
      op: "insert",
      before: Math.min(...Object.values(queue.sections).map(({ start }) => start)),
      lines: [...planned.notes, ""],
    });
  }
  return { edits, events: [], subject: `Import ${count(routines.length, "routine")}` };
}

/** Another tool's file cannot be read as a queue, so the change is made to the template, which takes its place. */
async function replaceForeign(workspace: Workspace, planned: Import): Promise<void> {
  const template = snapshotOf(workspace, readFileSync(packagePath(QUEUE_FILE)));
  const { edits, subject = "" } = changeFor(workspace, template, planned);
  const bytes = Buffer.from(applyEdits(template.queue, edits).lines.join(""));
  if (!swapFile(queuePath(workspace), planned.bytes, bytes))
    refuse("busy", `${QUEUE_FILE} changed meanwhile.`, "Try again.");
  await commitPaths(workspace, subject, [QUEUE_FILE]);
}

export async function applyImport(workspace: Workspace, planned: Import): Promise<void> {
  if (planned.inPlace || !usableSnapshot(workspace)) await initWorkspace(workspace.dir, workspace);
  await withRepository(workspace, async () => {
    writeAtomically(join(workspace.dir, planned.copy), planned.bytes);
    const paths = [planned.copy, ...(planned.inPlace ? [QUEUE_FILE] : [])];
    await commitPaths(workspace, "Keep the original of an import", paths);
    if (planned.inPlace) await replaceForeign(workspace, planned);
    else await changeLockedQueue(workspace, (snapshot) => changeFor(workspace, snapshot, planned));
  });
}
