import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { openItem } from "../queue/format/parse.js";
import { forgetUnusedDispatches } from "../queue/progress/dispatches.js";
import { readSnapshot } from "../queue/store/snapshot.js";
import { listFolder } from "../system/files/files.js";
import { DAY } from "../system/time/duration.js";
import { forgetAlert, readAlerts } from "../workspace/alerts/alerts.js";
import { forgetCommandInputs } from "../workspace/state/command-inputs.js";
import { forgetOldEvents } from "../workspace/state/event-keys.js";
import { cleanUpKeptFiles } from "../workspace/state/kept-files.js";
import { spoolSize } from "../workspace/state/spool.js";
import { backupPath, statePath } from "../workspace/state/state.js";
import type { Workspace } from "../workspace/workspace.js";

// The journal and the digests are the record, and are never swept.
const BOUNDS = {
  logs: { age: 30 * DAY, bytes: 50e6 },
  transcripts: { age: 30 * DAY, bytes: 200e6 },
  scratch: { age: 2 * DAY, bytes: Number.POSITIVE_INFINITY },
};

/** Keeps what .heartbeat/ collects within bounds, dropping the oldest first. */
export async function cleanUpState(workspace: Workspace): Promise<void> {
  const now = workspace.now();
  for (const [folder, { age, bytes }] of Object.entries(BOUNDS)) {
    let total = 0;
    for (const name of listFolder(statePath(workspace, folder)).reverse()) {
      const path = statePath(workspace, folder, name);
      const stats = statSync(path, { throwIfNoEntry: false });
      const named = Date.parse(/^(\d{4})-?(\d\d)-?(\d\d)[T.]/.exec(name)?.slice(1).join("-") ?? "");
      // A name's date is from the workspace's clock, and a file's time from the system's. The two may differ.
      const fileAge = named ? now - named : Date.now() - (stats?.mtimeMs ?? Date.now());
      total += stats?.size ?? 0;
      if (fileAge > age || total > bytes) rmSync(path, { recursive: true, force: true });
    }
  }
  for (const { key, kind, since } of readAlerts(workspace)) {
    if (key.startsWith("hold/") && kind === "alert" && now - since > 32 * DAY) forgetAlert(workspace, key);
  }
  forgetOldEvents(workspace);
  const copies = backupPath(workspace, "journal") ?? "";
  for (const name of listFolder(copies)) if (now - Date.parse(name.slice(0, 10)) > 35 * DAY) rmSync(join(copies, name));
  const { queue } = readSnapshot(workspace);
  await cleanUpKeptFiles(workspace, (id) => Boolean(openItem(queue, id)));
  forgetCommandInputs(workspace, (id) => queue.byId.has(id) || spoolSize(workspace) > 0);
  forgetUnusedDispatches(workspace, queue);
}
