import type { Message } from "../../../workspace/state/shapes.js";

const OWN_PHRASES =
  /(?<=Go on with |at once with |See |not you, run )"heartbeat (resume|pause|(?:show|why) [\w-]+)"|"heartbeat (status|list)"(?= says why| shows the ids)/g;

/** A tap sends a command only up to its first space, so the id is joined on where it can be. */
export function tappable(command: string): string {
  return `/${command.replace(/^(\w+) (\w+)$/, "$1_$2")}`;
}

/** Heartbeat's own remedies, with the chat's commands in place of the shell's. */
export function inChatWords(text: string): string {
  return text.replace(OWN_PHRASES, (_, one, other) => tappable((one ?? other).replace(/^why/, "show")));
}

function digestForChat(text: string, commands: string[]): string {
  const [own = "", ...reflection] = text.split(/(?=\n\nReflection\n)/);
  const steps = own.replace(/\n {2}→ heartbeat (approve|answer|retry) (\S+).*/g, (_, move, id) =>
    commands.includes(`/show ${id}`) || commands.includes(`/${move} ${id}`) ? "" : `\n  → ${tappable(`show ${id}`)}`,
  );
  // Looking into a predicate, or writing one, cannot be done from a chat.
  const possible = steps.replace(/\n {2}→ heartbeat (why|predicate) .*/g, "");
  return [inChatWords(possible), ...reflection].join("");
}

/** The text for a chat that listens. Only a message with buttons ends in a step of heartbeat's own. */
export function textForChat({ text, kind, item, buttons = {} }: Message): string {
  const commands = Object.values(buttons);
  if (kind === "digest") return digestForChat(text, commands);
  if (kind === "message" && item) return text;
  const worded = item ? text : inChatWords(text);
  if (commands.length === 0) return worded;
  return worded.replace(/\n+→ heartbeat (approve|answer|retry|snooze)\b.*$/, (_, move) => {
    if (move === "answer") return "\n\nReply to this message to answer.";
    return move === "approve" ? "\n\nTo change something, reply to this message." : "";
  });
}
