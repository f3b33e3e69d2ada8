import { digestOf } from "../../digest/digest.js";
import { digestText } from "../../digest/digest-text.js";
import { statusOf } from "../../queue/views/status.js";
import { HeartbeatError } from "../../system/error.js";
import { dollars, oneLine } from "../../system/text/text.js";
import { DAY, formatRelative } from "../../system/time/duration.js";
import { profileNames } from "../../workspace/settings/profiles.js";
import { formatSource } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";
import { addItem } from "../actions/add.js";
import { pause, resume } from "../actions/brakes.js";
import { answerItem, approveItem, cancelItem, retryItem } from "../actions/item-actions.js";

const HELP = `/queue [p0-p3] [agent] what to do
/status
/digest
/approve ID
/answer ID text
/retry ID
/cancel ID
/pause [until when]
/resume`;

/** The first word, and the rest as it was typed. */
function firstWord(text: string): [string, string] {
  const [, word = "", rest = ""] = /^(\S*)\s*(.*)$/s.exec(text.trim()) ?? [];
  return [word, rest];
}

/** Only a priority and an agent can be set. All else is the title and the prompt, whatever it looks like. */
async function queue(workspace: Workspace, typed: string, via: string): Promise<string> {
  const [maybePriority, afterPriority] = firstWord(typed);
  const priority = /^p[0-3]$/i.test(maybePriority) ? maybePriority : undefined;
  const [maybeAgent, afterAgent] = firstWord(priority ? afterPriority : typed);
  const agent = afterAgent && profileNames(workspace).includes(maybeAgent) ? maybeAgent : undefined;
  const [title = "", ...prompt] = (agent ? afterAgent : priority ? afterPriority : typed).split("\n");
  const source = formatSource({ kind: "chat", name: "telegram", key: via });
  const id = await addItem(
    workspace,
    { title, prompt: prompt.join("\n").trim(), priority, agent },
    { by: "the owner, in Telegram", source },
  );
  return `Queued ${id}: ${oneLine(title, 100)}`;
}

function status(workspace: Workspace): string {
  const { healthy, paused, problems, queue: counts, needsYou, spend, lastPulse } = statusOf(workspace);
  const today = spend.find(({ window }) => window === "day");
  const queued = Object.entries(counts).flatMap(([name, amount]) => (amount > 0 ? `${amount} ${name}` : []));
  return [
    [
      healthy ? "Healthy" : "Unhealthy",
      paused && "paused",
      today && `${dollars(today.spent)} of ${dollars(today.budget ?? 0)} today`,
    ]
      .filter(Boolean)
      .join(" · "),
    ...problems,
    `${queued.join(", ") || "The queue is empty"}${lastPulse ? ` · last pulse ${formatRelative(Date.parse(lastPulse), workspace.now())}` : ""}`,
    ...needsYou
      .slice(0, 10)
      .map(({ title, move, note }) => `${oneLine(title, 80)} → ${move?.replace("heartbeat ", "/") ?? note}`),
  ].join("\n");
}

async function obey(workspace: Workspace, command: string, rest: string, via: string): Promise<string> {
  const [id, text] = firstWord(rest);
  const moves: Record<string, [done: string, act: () => Promise<unknown>]> = {
    approve: [
      "Approved",
      () => approveItem(workspace, id, { via, seen: /^#\w+$/.test(text) ? text.slice(1) : undefined }),
    ],
    answer: ["Answered", () => answerItem(workspace, id, text, { via })],
    retry: ["Retrying", () => retryItem(workspace, id, { via })],
    cancel: ["Cancelled", () => cancelItem(workspace, id, { via })],
  };
  const [done, act] = (Object.hasOwn(moves, command) && moves[command]) || [];
  if (act) return id ? act().then(() => `${done} ${id}.`) : `Which one? /${command} ID`;
  if (command === "queue") return queue(workspace, rest, via);
  if (command === "status") return status(workspace);
  if (command === "digest") return digestText(digestOf(workspace, workspace.now() - DAY));
  if (command === "resume") return resume(workspace) ? "Resumed." : "It was not paused.";
  if (command !== "pause") return HELP;
  const until = pause(workspace, rest.replace(/^(until|for) /i, "") || undefined);
  return until ? `Paused. It goes on ${formatRelative(until, workspace.now())}.` : "Paused until /resume.";
}

/** Carries out a chat message and gives the reply. `via` names the message, so that it takes effect once. */
export async function replyTo(workspace: Workspace, message: string, via: string): Promise<string> {
  const [word, rest] = firstWord(message);
  try {
    return await obey(workspace, /^\/(\w+)(@\w+)?$/.exec(word)?.[1]?.toLowerCase() ?? "", rest, via);
  } catch (error) {
    if (error instanceof HeartbeatError) return error.message;
    throw error;
  }
}
