import { inChatWords, tappable } from "../../adapters/channels/telegram/next-step.js";
import { digestOf } from "../../digest/digest.js";
import { digestButtons, digestText } from "../../digest/digest-text.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { listItems, showItem } from "../../queue/views/items.js";
import { statusOf } from "../../queue/views/status.js";
import type { ItemView } from "../../queue/views/views.js";
import { dollars, oneLine, printable } from "../../system/text/text.js";
import { DAY, formatRelative } from "../../system/time/duration.js";
import type { Message } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

export type Reply = Pick<Message, "text" | "buttons" | "item" | "markdown"> & { kind?: "digest" };

const MOST_LISTED = 20;

function entry({ id, title, status }: ItemView): string {
  return `• ${oneLine(title, 80)}: ${status}${id ? ` ${tappable(`show ${id}`)}` : ""}`;
}

export function statusReply(workspace: Workspace): Reply {
  const { healthy, paused, problems, queue: counts, needsYou, spend, lastPulse } = statusOf(workspace);
  const today = spend.find(({ window }) => window === "day");
  const queued = Object.entries(counts).flatMap(([name, amount]) => (amount > 0 ? `${amount} ${name}` : []));
  const spent = today && `${dollars(today.spent)} of ${dollars(today.budget ?? 0)} today`;
  const pulse = lastPulse ? ` · last pulse ${formatRelative(Date.parse(lastPulse), workspace.now())}` : "";
  const lines = [
    [healthy ? "Healthy" : "Unhealthy", paused && "paused", spent].filter(Boolean).join(" · "),
    ...problems.map(inChatWords),
    `${queued.join(", ") || "The queue is empty"}${pulse}`,
    ...needsYou.slice(0, MOST_LISTED).map(entry),
  ];
  return { text: lines.join("\n"), buttons: paused ? { Resume: "/resume" } : {} };
}

export function listReply(workspace: Workspace): Reply {
  const open = listItems(workspace).filter(({ status }) => status !== "done" && status !== "cancelled");
  const routines = readSnapshot(workspace).queue.routines.map(
    ({ id, title, every, remind }) =>
      `• ${oneLine(title, 80)}: ${every ?? remind}${id ? ` ${tappable(`show ${id}`)}` : ""}`,
  );
  const more = open.length > MOST_LISTED ? [`and ${open.length - MOST_LISTED} more`] : [];
  return { text: [...open.slice(0, MOST_LISTED).map(entry), ...more, ...routines].join("\n") || "The queue is empty." };
}

export function digestReply(workspace: Workspace): Reply {
  const digest = digestOf(workspace, workspace.now() - DAY);
  return { kind: "digest", text: digestText(digest), buttons: digestButtons(digest) };
}

/** An item's plan, question or result, with the moves that are open to it. */
export async function itemReply(workspace: Workspace, id: string): Promise<Reply> {
  const { title, status, note, plan, fullResult, prompt, move, mark, diff, every, run } = await showItem(workspace, id);
  const isReview = status === "review";
  const isQuestion = move?.includes(" answer ");
  const isClosed = status === "done" || status === "cancelled";
  const body = [
    note && inChatWords(note),
    (isReview && !diff && plan) || fullResult || prompt,
    isReview && diff?.replace(/^(?=.)/gm, "    "),
    isQuestion && "Reply to this message to answer.",
  ];
  const buttons = {
    ...(isReview && move && { Approve: `/approve ${id} #${mark}` }),
    ...(move?.includes(" retry ") && { Retry: `/retry ${id}` }),
    ...((every || status === "waiting") && { "Run now": `/run ${id}` }),
    ...(!isClosed && !every && { Cancel: `/cancel ${id}` }),
  };
  const text = `${oneLine(title, 100)} (${id}): ${every ?? status}\n${body.filter(Boolean).join("\n\n")}`;
  return { text: printable(text).trim(), buttons, item: id, markdown: !run };
}
