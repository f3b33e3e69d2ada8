import { existsSync, realpathSync } from "node:fs";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { programsOf } from "./launcher.js";

// Apple's "Controlling app access to files in macOS" lists these. The terminal's permission does not pass to a job.
const PROTECTED = {
  "~/Documents": "Documents",
  "~/Desktop": "Desktop",
  "~/Downloads": "Downloads",
  "~/Library/Mobile Documents": "iCloud Drive",
  "~/Library/CloudStorage": "a cloud folder",
  "/Volumes": "a removable or network volume",
};

/** Says so if macOS may keep a scheduled job from the workspace or from heartbeat itself. */
export function protectedFolderWarning(
  workspace: Workspace,
  { scheduler, entry }: { scheduler: string; entry: SchedulerEntry },
): string | undefined {
  if (scheduler !== "launchd" && process.platform !== "darwin") return undefined;
  // The Mac's file system ignores case.
  const compared = (path: string): string => `${existsSync(path) ? realpathSync(path) : path}/`.toLowerCase();
  for (const path of [entry.dir, ...programsOf(entry)]) {
    const [, name] =
      Object.entries(PROTECTED).find(([folder]) =>
        compared(path).startsWith(compared(resolvePath(workspace, folder))),
      ) ?? [];
    if (name)
      return `${path} is in ${name}, which macOS closes to scheduled jobs unless you have allowed them, so pulses may fail with "Operation not permitted". Move it, for example to ~/agents, and run "heartbeat install" again.`;
  }
  return undefined;
}
