import { usableSnapshot } from "../../queue/store/snapshot.js";
import { errnoOf } from "../../system/error.js";
import type { Workspace } from "../../workspace/workspace.js";

/** Brings the record of the workers up to date, if there is an engine. Only then is the code for Postgres loaded. */
export async function refreshFleet(workspace: Workspace): Promise<void> {
  const setting = usableSnapshot(workspace)?.settings.engine;
  if (!setting) return;
  const { surveyBriefly } = await import("./survey.js");
  await surveyBriefly(workspace, setting).catch((error) => {
    // A full or read-only disk must not keep the status from being shown.
    if (!errnoOf(error)) throw error;
  });
}
