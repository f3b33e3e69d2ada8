import { oneLine } from "../../../../system/text/text.js";
import { runWorker } from "../../../../work/fleet/fleet-worker.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { print } from "../../print.js";

export async function worker(invocation: Invocation<{ tags?: string }>): Promise<void> {
  const tags = invocation.options.tags?.split(/[\s,]+/).filter(Boolean) ?? [];
  await runWorker(await stoppableWorkspaceOf(invocation, 0), tags, (line) =>
    print(`${new Date().toISOString()} ${oneLine(line, 300)}`),
  );
}
