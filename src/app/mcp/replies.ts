import { readSnapshot } from "../../queue/store/snapshot.js";
import { listItems, showItem } from "../../queue/views/items.js";
import { listRoutines } from "../../queue/views/routines.js";
import { statusOf } from "../../queue/views/status.js";
import type { ItemView } from "../../queue/views/views.js";
import { clip, count, oneLine } from "../../system/text/text.js";
import { formatLocal } from "../../system/time/zone.js";
import { profileNames } from "../../workspace/settings/profiles.js";
import { resumeCommand } from "../../workspace/state/pause.js";
import type { Workspace } from "../../workspace/workspace.js";

// Clients refuse or cut a reply of much over 50,000 characters.
const SHOWN = { open: 60, finished: 10, routines: 60, text: 12_000 };
const AT_ONCE = "at the next pulse";

function localTime(time: number | string | null, zone: string): string | null {
  return time === null ? null : `${formatLocal(new Date(time).getTime(), zone)} ${zone}`;
}

function briefly({ id, title, status, note, until, result, move }: ItemView, zone: string): object {
  return {
    id,
    title: oneLine(title, 120),
    status,
    note: oneLine(note ?? result ?? ""),
    until: localTime(until, zone),
    ownersNextStep: move,
  };
}

function routinesOf(workspace: Workspace): { id: string }[] {
  const { queue } = readSnapshot(workspace);
  return listRoutines(workspace, queue).map(({ title, next, problem, ...routine }) => ({
    ...routine,
    title: oneLine(title, 120),
    next: next !== null && next <= workspace.now() ? AT_ONCE : localTime(next, queue.zone),
    problem: problem ?? undefined,
  }));
}

/** Why what was asked for may not happen, or not be heard of. */
function warningsOf(workspace: Workspace): string[] {
  const { problems, paused, channels } = statusOf(workspace);
  return [
    ...problems,
    ...(paused ? [`Heartbeat is paused. The owner can end that with "${resumeCommand(paused)}".`] : []),
    ...(channels.length === 0 ? ['No channel is set, so no message is sent. Add "notify" to HEARTBEAT.md.'] : []),
  ];
}

/** An item or routine that was just queued, with the time as heartbeat understood it. */
export function queuedReply(workspace: Workspace, id: string): object {
  const item = listItems(workspace).find((each) => each.id === id);
  const view = item
    ? briefly(item, readSnapshot(workspace).queue.zone)
    : routinesOf(workspace).find((each) => each.id === id);
  const starts = item?.status === "ready" ? AT_ONCE : null;
  return { id, ...view, starts, warnings: warningsOf(workspace) };
}

export function listReply(workspace: Workspace): object {
  const { zone } = readSnapshot(workspace).queue;
  const items = listItems(workspace);
  const isClosed = ({ status }: ItemView): boolean => status === "done" || status === "cancelled";
  const open = items.filter((item) => !isClosed(item)).sort((a, b) => Number(!a.move) - Number(!b.move));
  const finished = items.filter(isClosed).slice(-SHOWN.finished).reverse();
  const routines = routinesOf(workspace);
  const more = Math.max(0, open.length - SHOWN.open) + Math.max(0, routines.length - SHOWN.routines);
  return {
    now: localTime(workspace.now(), zone),
    open: open.slice(0, SHOWN.open).map((item) => briefly(item, zone)),
    latestFinished: finished.map((item) => briefly(item, zone)),
    routines: routines.slice(0, SHOWN.routines),
    notShown: more > 0 ? `${count(more, "more entry", "more entries")}; "heartbeat list" has all.` : null,
    agents: profileNames(workspace),
    warnings: warningsOf(workspace),
  };
}

/** `command` is what prints the whole text. */
export function shortened(text: string | null, command: string, length = SHOWN.text): string | null {
  return text && text.length > length ? `${clip(text, length)}\n[Cut short. "${command}" has more.]` : text;
}

export async function showReply(workspace: Workspace, id: string): Promise<object> {
  const { mark, line, transcripts, move, fullResult, ...item } = await showItem(workspace, id);
  const { zone } = readSnapshot(workspace).queue;
  const long = { prompt: item.prompt, result: fullResult, plan: item.plan, diff: item.diff };
  return {
    ...item,
    ...(item.every && { status: item.status === "waiting" ? "routine" : item.status }),
    ...routinesOf(workspace).find((each) => each.id === id),
    at: localTime(item.at, zone),
    until: localTime(item.until, zone),
    ...Object.fromEntries(Object.entries(long).map(([name, text]) => [name, shortened(text, `heartbeat show ${id}`)])),
    ownersNextStep: move,
  };
}
