import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { listItems } from "../../../../queue/views/items.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import type { Reminder } from "../../../actions/add.js";
import { type Addition, addItem, addReminder } from "../../../actions/add.js";
import { answerItem, approveItem, cancelItem, retryItem } from "../../../actions/item-actions.js";
import { undoItem } from "../../../actions/undo.js";
import { wakeForReminder } from "../../../chain/detach.js";
import type { Invocation } from "../../invocation.js";
import { workspaceToEdit } from "../../passive-workspace.js";
import { hint, print, warn } from "../../print.js";
import { sayTimeRead } from "../../time-read.js";
import { withWarnings } from "../../warnings.js";

const NEXT = 'The next pulse starts it; "heartbeat tick" does so now.';

async function open(invocation: Invocation): Promise<Workspace> {
  return withWarnings(await workspaceToEdit(invocation));
}

export async function add(invocation: Invocation<Omit<Addition, "title">>): Promise<void> {
  const workspace = await open(invocation);
  const id = await addItem(workspace, { ...invocation.options, title: invocation.args.join(" ") });
  print(id);
  sayTimeRead(workspace, id, invocation.options);
  if (!process.stderr.isTTY) return;
  const item = listItems(workspace).find((each) => each.id === id);
  if (item && (item.note || item.status === "ready")) hint(item.note ?? NEXT);
}

export async function approve(invocation: Invocation): Promise<void> {
  const [id = ""] = invocation.args;
  const workspace = await open(invocation);
  await approveItem(workspace, id);
  const item = listItems(workspace).find((each) => each.id === id);
  print(`Approved ${id}. ${item?.status === "done" ? item.result : NEXT}`);
}

export async function answer(invocation: Invocation): Promise<void> {
  const [id = "", ...words] = invocation.args;
  const taker = await answerItem(await open(invocation), id, words.join(" "));
  print(`${taker === id ? `Answered ${id}` : `${taker} goes on from ${id}`}. ${NEXT}`);
}

export async function retry(invocation: Invocation): Promise<void> {
  const workspace = await open(invocation);
  for (const id of invocation.args) {
    await retryItem(workspace, id);
    print(`${id} is queued again. ${NEXT}`);
  }
}

export async function cancel(invocation: Invocation): Promise<void> {
  const workspace = await open(invocation);
  for (const id of invocation.args) {
    await cancelItem(workspace, id);
    print(`Cancelled ${id}.`);
  }
}

export async function remind(invocation: Invocation<Omit<Reminder, "title">>): Promise<void> {
  const workspace = await open(invocation);
  const id = await addReminder(workspace, { ...invocation.options, title: invocation.args.join(" ") });
  print(id);
  sayTimeRead(workspace, id, invocation.options);
  const { queue, settings } = readSnapshot(workspace);
  if (settings.notify.length === 0)
    warn('No channel is set, so only the digest will show it. Add "notify" to HEARTBEAT.md.');
  await wakeForReminder(workspace, queue.byId.get(id)?.at ?? undefined);
}

export async function undo(invocation: Invocation): Promise<void> {
  print(await undoItem(await open(invocation), invocation.args[0] ?? ""));
}
