import { readOutbox, removeMessage, saveMessage } from "../state/outbox.js";
import type { Message } from "../state/shapes.js";
import type { Workspace } from "../workspace.js";

const MOST_JOINED = 20;
// More ids than this do not fit in a Telegram button, and "snooze" alone covers them all.
const MOST_NAMED = 8;

function joined(messages: Message[]): Message {
  const [first] = messages as [Message];
  const ids = [...new Set(messages.flatMap(({ alerts = [] }) => alerts))];
  const command = ["snooze", ...(ids.length > MOST_NAMED ? [] : ids)].join(" ");
  const hint = ids.length > 0 ? `\n→ heartbeat ${command}` : "";
  return {
    ...first,
    kind: messages.some(({ kind }) => kind === "trouble") ? "trouble" : first.kind,
    text: messages.map(({ text }) => text).join("\n\n") + hint,
    buttons: ids.length > 0 ? { "Snooze for a day": `/${command}` } : undefined,
    alerts: undefined,
    covers: messages.slice(1).map(({ id }) => id),
  };
}

/** Makes one message of the alerts that wait for the same channels, with the way to snooze them. */
export function joinAlerts(workspace: Workspace, isDue: (message: Message) => boolean): void {
  const groups = new Map<string, Message[]>();
  const outbox = readOutbox(workspace);
  const covered = new Set(outbox.flatMap(({ covers = [] }) => covers));
  for (const message of outbox) {
    const key = JSON.stringify([message.to, message.about, message.urgent]);
    // A crash may have left it beside the message that it went into.
    if (covered.has(message.id)) removeMessage(workspace, message);
    else if (message.alerts && isDue(message) && !groups.get(key)?.push(message)) groups.set(key, [message]);
  }
  for (const group of groups.values()) {
    while (group.length > 0) {
      const some = group.splice(0, MOST_JOINED);
      saveMessage(workspace, joined(some));
      for (const message of some.slice(1)) removeMessage(workspace, message);
    }
  }
}
