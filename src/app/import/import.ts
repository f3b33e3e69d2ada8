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
import { bodyStart, frontMatterOf } from "../../system/text/lines.js";
import { count } from "../../system/text/text.js";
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
  const { timezone, activeHours } = conversion;
  const own = inPlace ? undefined : usableSnapshot(workspace);
  // A new zone would move the times that the workspace already has.
  const keepsZone = own && (own.queue.routines.length > 0 || /^timezone:/m.test(frontMatterOf(own.queue.lines)));
  const hasOtherHours = own?.settings.activeHours && !frontMatterOf(own.queue.lines).includes(activeHours ?? "");
  if (hasOtherHours || (timezone && keepsZone && timezone !== own.settings.timezone)) {
    conversion.remarks.push(
      `The file's active hours, ${[activeHours, timezone].join(" ").trim()}, are not set: the workspace keeps its own hours and zone.`,
    );
    Object.assign(conversion, { activeHours: undefined, timezone: undefined });
  }
  const copy = `archive/imported-${hashOf(bytes).slice(0, 6)}-${basename(path)}`;
  return { ...conversion, bytes, inPlace, copy };
}

function changeFor(workspace: Workspace, { queue, settings }: Snapshot, planned: Import): Change {
  const newId = newIdMaker(workspace, queue);
  const routines = planned.routines.filter(
    ({ title, prompt }) => !queue.routines.some((each) => each.title === title && each.prompt === prompt),
  );
  const edits: Edit[] = routines.map(({ title, prompt, every, parked }) => ({
    op: "add",
    item: { id: newId(), title, prompt, every, ...(parked && { status: { name: "waiting" }, result: parked }) },
  }));
  const head = bodyStart(queue.lines);
  if (planned.activeHours && !settings.activeHours) {
    const lines = [`activeHours: "${planned.activeHours}"`];
    if (planned.timezone && !/^timezone:/m.test(frontMatterOf(queue.lines)))
      lines.push(`timezone: ${planned.timezone}`);
    edits.push({ op: "insert", before: Math.max(0, head - 1), lines: head > 0 ? lines : ["---", ...lines, "---"] });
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
