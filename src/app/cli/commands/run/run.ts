import { explain } from "../../../../system/error.js";
import { inEnglish } from "../../../../system/time/schedule-english.js";
import { describeEvent, type Entry } from "../../../../workspace/journal/events.js";
import { lastGoodSettings } from "../../../../workspace/settings/last-good-settings.js";
import { openWorkspace } from "../../../../workspace/workspace.js";
import { runLoop } from "../../../chain/loop.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { paint, print, warn } from "../../print.js";

function printEvent(entry: Entry): void {
  if (entry.type !== "pulse")
    print(`${paint("dim", new Date(entry.at).toISOString())} ${paint(undefined, describeEvent(entry))}`);
}

export async function run(invocation: Invocation): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation, 0);
  print(
    `${inEnglish(lastGoodSettings(workspace).schedule)}, a pulse in ${workspace.dir}. Stop with Ctrl-C or SIGTERM.`,
  );
  await runLoop(
    () => openWorkspace(workspace.dir, { signal: workspace.signal, onEvent: printEvent }),
    (error) => warn(explain(error)),
  );
}
