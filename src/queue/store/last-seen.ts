import { join } from "node:path";
import { HeartbeatError } from "../../system/error.js";
import { readBytes, writeAtomically } from "../../system/files/files.js";
import { decodeText } from "../../system/text/encoding.js";
import { type Event, operationEvent } from "../../workspace/journal/events.js";
import { QUEUE_FILE, queuePath } from "../../workspace/queue-file.js";
import { stateFolder, statePath } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Edit } from "../format/edit.js";
import { parseQueue, type Queue } from "../format/parse.js";
import { repairsAfterSave } from "../merge/stale-save.js";
import { itemFinder } from "./archive.js";
import type { Snapshot } from "./snapshot.js";

// A copy of the file as heartbeat last wrote it, against which a save from an old editor buffer shows.
const COPY = "last-written.md";

export function readLastSeen(workspace: Workspace): Buffer | undefined {
  return readBytes(statePath(workspace, COPY));
}

export function isAsLastSeen(workspace: Workspace): boolean {
  return readBytes(queuePath(workspace))?.equals(readLastSeen(workspace) ?? Buffer.from("\0")) ?? false;
}

export function rememberAsSeen(workspace: Workspace, { bytes }: Pick<Snapshot, "bytes">): void {
  writeAtomically(join(stateFolder(workspace), COPY), bytes);
}

/** A copy that is damaged or over a limit must not stop work on a file that is sound. */
function readCopy(bytes: Buffer, zone: string): Queue | undefined {
  try {
    return parseQueue(decodeText(bytes, QUEUE_FILE).text, zone);
  } catch (error) {
    if (error instanceof HeartbeatError) return undefined;
    throw error;
  }
}

export function repairsOf(workspace: Workspace, { bytes, queue }: Snapshot): { edits: Edit[]; events: Event[] } {
  const seen = readLastSeen(workspace);
  if (!seen || seen.equals(bytes)) return { edits: [], events: [] };
  const find = itemFinder(workspace, queue);
  const earlier = readCopy(seen, queue.zone);
  const repairs = earlier ? repairsAfterSave(earlier, queue, (id) => find(id) !== undefined) : [];
  const reason = "An older copy of the file was saved over it";
  return {
    edits: repairs.map(({ edit }) => edit),
    events: repairs.map(({ item }) => operationEvent(item, "restore", reason)),
  };
}
