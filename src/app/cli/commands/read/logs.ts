import { setTimeout as sleep } from "node:timers/promises";
import { refuse } from "../../../../system/error.js";
import { listFolder, readBytes } from "../../../../system/files/files.js";
import { jsonLines } from "../../../../system/text/json-lines.js";
import { formatLocal } from "../../../../system/time/zone.js";
import { lastGoodSettings } from "../../../../workspace/settings/last-good-settings.js";
import { statePath } from "../../../../workspace/state/state.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { hint, paint, print } from "../../print.js";

/** Gives the whole lines that have been added since it was last called. */
function follower(workspace: Workspace): () => Record<string, unknown>[] {
  const offsets = new Map<string, number>();
  return () => {
    const names = listFolder(statePath(workspace, "logs"));
    // Only the newest two can still grow.
    return names
      .filter((name, index) => !offsets.has(name) || index >= names.length - 2)
      .flatMap((name) => {
        const bytes = readBytes(statePath(workspace, "logs", name)) ?? Buffer.alloc(0);
        const [start, end] = [offsets.get(name) ?? 0, bytes.lastIndexOf("\n") + 1];
        offsets.set(name, end);
        return jsonLines(bytes.subarray(start, end).toString());
      });
  };
}

export async function logs(invocation: Invocation<{ follow?: boolean; lines?: string }>): Promise<void> {
  const { follow, lines = "50", json } = invocation.options;
  if (!/^[1-9]\d*$/.test(lines)) refuse("usage", `--lines "${lines}" is not a number of lines.`, "Write it like 200.");
  const workspace = await stoppableWorkspaceOf(invocation, 0);
  const [id] = invocation.args;
  if (id !== undefined) {
    const last = invocation.options.lines ? Number(lines) : Number.POSITIVE_INFINITY;
    return (await import("./run-log.js")).printRun(workspace, id, { follow, last, json });
  }
  const zone = lastGoodSettings(workspace).timezone;
  const format = ({ time, level, msg }: Record<string, unknown>): string => {
    const colour = Number(level) >= 50 ? "red" : Number(level) >= 40 ? "yellow" : undefined;
    return `${paint("dim", formatLocal(Date.parse(String(time)), zone))}  ${paint(colour, String(msg))}`;
  };
  const show = (entries: Record<string, unknown>[]): void =>
    print(...entries.map((entry) => (json ? JSON.stringify(entry) : format(entry))));
  const readNew = follower(workspace);
  const earlier = readNew().slice(-Number(lines));
  if (earlier.length === 0) hint("Nothing has been logged yet. A quiet pulse logs nothing.");
  show(earlier);
  while (follow && !workspace.signal?.aborted && !process.stdout.destroyed) show(await sleep(300).then(readNew));
}
