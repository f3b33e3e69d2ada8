import { listItems } from "../../../../queue/views/items.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { type Addition, addItem } from "../../../actions/add.js";
import { answerItem, approveItem, cancelItem, retryItem } from "../../../actions/item-actions.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { hint, print } from "../../print.js";
import { withWarnings } from "../../warnings.js";

const NEXT = 'The next pulse starts it; "heartbeat tick" does so now.';

async function open(invocation: Invocation): Promise<Workspace> {
  return withWarnings(await workspaceOf(invocation));
}

export async function add(invocation: Invocation<Omit<Addition, "title">>): Promise<void> {
  const workspace = await open(invocation);
  const id = await addItem(workspace, { ...invocation.options, title: invocation.args.join(" ") });
  print(id);
  if (!process.stderr.isTTY) return;
  const item = listItems(workspace).find((each) => each.id === id);
  hint(
    !item
      ? '"heartbeat check" shows when it runs.'
      : (item.note ?? (item.status === "ready" ? NEXT : `It waits until ${item.until}.`)),
  );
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
  await answerItem(await open(invocation), id, words.join(" "));
  print(`Answered ${id}. ${NEXT}`);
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
