import { rmSync, statSync } from "node:fs";
import { forgetDispatch } from "../agenda/dispatches.js";
import { openItem } from "../queue/parse.js";
import { listFolder } from "../system/files.js";
import { DAY } from "../time/duration.js";
import { clear, readEpisodes } from "../workspace/notices.js";
import { readSnapshot } from "../workspace/snapshot.js";
import { stateNames, statePath } from "../workspace/state.js";
import type { Workspace } from "../workspace/workspace.js";

// The journal and the digests are the record, and are never swept.
const BOUNDS = {
  logs: { age: 30 * DAY, bytes: 50e6 },
  transcripts: { age: 30 * DAY, bytes: 200e6 },
  events: { age: 90 * DAY, bytes: Number.POSITIVE_INFINITY },
  scratch: { age: 2 * DAY, bytes: Number.POSITIVE_INFINITY },
};

/** Keeps what .heartbeat/ collects within bounds, dropping the oldest first. */
export function sweep(workspace: Workspace): void {
  const now = workspace.now();
  for (const [folder, { age, bytes }] of Object.entries(BOUNDS)) {
    let total = 0;
    for (const name of listFolder(statePath(workspace, folder)).reverse()) {
      const path = statePath(workspace, folder, name);
      const stats = statSync(path, { throwIfNoEntry: false });
      const made =
        Date.parse(/^(\d{4})-?(\d\d)-?(\d\d)[T.]/.exec(name)?.slice(1).join("-") ?? "") || (stats?.mtimeMs ?? now);
      total += stats?.size ?? 0;
      if (now - made > age || total > bytes) rmSync(path, { recursive: true, force: true });
    }
  }
  for (const { key, kind, since } of readEpisodes(workspace)) {
    if (key.startsWith("hold/") && kind === "alert" && now - since > 32 * DAY) clear(workspace, key);
  }
  const { queue } = readSnapshot(workspace);
  for (const id of stateNames(workspace, "dispatches")) if (!openItem(queue, id)) forgetDispatch(workspace, id);
}
