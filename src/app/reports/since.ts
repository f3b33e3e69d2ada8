import { readSnapshot } from "../../queue/store/snapshot.js";
import { inPlace } from "../../system/error.js";
import { parseDuration } from "../../system/time/duration.js";
import { parseMoment } from "../../system/time/moment.js";
import type { Workspace } from "../../workspace/workspace.js";

/** When a report begins, given a span or a date. */
export function startOf(workspace: Workspace, since: string): number {
  return inPlace("--since", "usage", () =>
    /\d{4}\W|\W\d{4}/.test(since)
      ? parseMoment(since, readSnapshot(workspace).settings.timezone)
      : workspace.now() - parseDuration(since),
  );
}
