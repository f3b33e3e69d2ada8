import { withLog } from "../../workspace/journal/log.js";
import type { Workspace } from "../../workspace/workspace.js";
import { warn } from "./print.js";

/** The same workspace, with its events logged and its notices shown to whoever typed the command. */
export function withWarnings(workspace: Workspace): Workspace {
  return withLog({ ...workspace, onEvent: (entry) => entry.type === "notice" && warn(entry.text) });
}
