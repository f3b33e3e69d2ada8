import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

export function readPulseMemory(workspace: Workspace): Stored<"pulse"> {
  return stored.pulse.read(workspace) ?? { predicates: {} };
}
