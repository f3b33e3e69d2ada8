import { wakeAround } from "../../../chain/detach.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { hint } from "../../print.js";

/** Just over the largest input that is taken, which is a mail with its attachments. */
const MOST_READ = 32 * 2 ** 20 + 1;

async function readInput(): Promise<Buffer> {
  if (process.stdin.isTTY) hint("Type the event, and end it with Ctrl-D.");
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= MOST_READ) break;
  }
  return Buffer.concat(chunks);
}

export async function trigger(invocation: Invocation<{ key?: string }>): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const [name = ""] = invocation.args;
  const bytes = await readInput();
  const isNew = await wakeAround(workspace, async () =>
    (await import("../../../actions/trigger.js")).spoolInput(workspace, name, bytes, invocation.options.key),
  );
  hint(
    isNew
      ? `Taken. "heartbeat why ${name}" shows what becomes of it.`
      : "An event with that key was taken before, so this one is dropped.",
  );
}
