import { randomToken } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import type { Message } from "./shapes.js";
import { stored } from "./stored.js";

let queued = 0;

/** Puts a message in the outbox. The default id keeps the order of messages that share a millisecond. */
export function queueMessage(
  workspace: Workspace,
  message: Omit<Message, "id" | "at">,
  id = `${String(queued++).padStart(6, "0")}-${randomToken()}`,
): void {
  saveMessage(workspace, { ...message, id, text: workspace.mask(message.text), at: workspace.now() });
}

export function saveMessage(workspace: Workspace, message: Message): void {
  stored.outbox.at(message.id).write(workspace, message);
}

export function removeMessage(workspace: Workspace, { id }: Message): void {
  stored.outbox.at(id).remove(workspace);
}

export function readOutbox(workspace: Workspace): Message[] {
  return stored.outbox.readAll(workspace).sort((a, b) => a.at - b.at || a.id.localeCompare(b.id));
}
