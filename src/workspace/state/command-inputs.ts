import { hashOf } from "../../system/hash.js";
import { unseal } from "../secrets.js";
import type { Workspace } from "../workspace.js";
import { stored } from "./stored.js";

// An item's prompt is in git, so it is masked and short. A command needs its evidence as it was printed.

export function keepCommandInput(workspace: Workspace, id: string, prompt: string, sealed: string[]): void {
  stored.commandInputs.at(id).write(workspace, { prompt: hashOf(prompt.trim()), sealed });
}

/** The prompt itself, once the owner has edited it. */
export function readCommandInput(workspace: Workspace, id: string, prompt: string): string {
  const input = stored.commandInputs.at(id).read(workspace);
  return input?.prompt === hashOf(prompt.trim()) ? unseal(workspace.mask, input.sealed) : prompt;
}

export function forgetCommandInputs(workspace: Workspace, isNeeded: (id: string) => boolean): void {
  for (const id of stored.commandInputs.keys(workspace))
    if (!isNeeded(id)) stored.commandInputs.at(id).remove(workspace);
}
