import { randomToken } from "../../system/hash.js";
import type { Workspace } from "../workspace.js";
import type { Message } from "./shapes.js";
import { stored } from "./stored.js";

let queued = 0;

/** The default id keeps the order of messages that share a millisecond. */
export function newMessage(
  workspace: Workspace,
  message: Omit<Message, "id" | "at">,
  id = `${String(queued++).padStart(6, "0")}-${randomToken()}`,
): Message {
  return { ...message, id, text: workspace.mask(message.text), at: workspace.now() };
}

export function queueMessage(workspace: Workspace, message: Omit<Message, "id" | "at">, id?: string): void {
  saveMessage(workspace, newMessage(workspace, message, id));
}

export function saveMessage(workspace: Workspace, message: Message): void {
  stored.outbox.at(message.id).write(workspace, message);
}

export function removeMessage(workspace: Workspace, { id }: Message): void {
  stored.outbox.at(id).remove(workspace);
}

export function readOutbox(workspace: Workspace): Message[] {
  const all = stored.outbox.readAll(workspace);
  // Those of an unfinished change may be written again, so they must not be sent yet.
  const early = new Set(stored.pendingChange.read(workspace)?.messages.map(({ id }) => id));
  return all.filter(({ id }) => !early.has(id)).sort((a, b) => a.at - b.at || a.id.localeCompare(b.id));
}
