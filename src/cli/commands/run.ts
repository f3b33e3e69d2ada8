import { runLoop } from "../../loop.js";
import { inEnglish } from "../../reports/check.js";
import { explain } from "../../system/error.js";
import { describe, type Entry } from "../../workspace/events.js";
import { settingsForTelling } from "../../workspace/last-good-settings.js";
import { openWorkspace } from "../../workspace/workspace.js";
import { type Invocation, stoppableWorkspaceOf } from "../invocation.js";
import { paint, print, warn } from "../print.js";

export function printEvent(entry: Entry): void {
  if (entry.type !== "pulse")
    print(`${paint("dim", new Date(entry.at).toISOString())} ${paint(undefined, describe(entry))}`);
}

export async function run(invocation: Invocation): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation, 0);
  print(
    `${inEnglish(settingsForTelling(workspace).schedule)}, a pulse in ${workspace.dir}. Stop with Ctrl-C or SIGTERM.`,
  );
  await runLoop(
    () => openWorkspace(workspace.dir, { signal: workspace.signal, onEvent: printEvent }),
    (error) => warn(explain(error)),
  );
}
