import { type EngineSetting, openEngine } from "../../adapters/fleet/engine.js";
import { readWorkers } from "../../adapters/fleet/workers.js";
import { count } from "../../system/text/text.js";
import type { Workspace } from "../../workspace/workspace.js";

/** Opens the engine as a wake would, and says which workers can take jobs. */
export async function examineEngine(
  workspace: Workspace,
  setting: EngineSetting,
): Promise<{ state: "ok" | "warning"; text: string }> {
  const engine = await openEngine(workspace, setting);
  try {
    const workers = await readWorkers(engine.connections, setting.name);
    const names = workers.flatMap(({ name, isLost, problem }) => (isLost || problem ? [] : name));
    return names.length > 0
      ? { state: "ok", text: `Postgres answers, with ${count(names.length, "worker")}: ${names.join(", ")}` }
      : {
          state: "warning",
          text: 'Postgres answers, but no worker is taking jobs. Start one with "heartbeat worker".',
        };
  } finally {
    await engine.close();
  }
}
