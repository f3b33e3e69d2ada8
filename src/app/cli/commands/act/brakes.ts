import { refuse } from "../../../../system/error.js";
import { formatRelative } from "../../../../system/time/duration.js";
import * as brakes from "../../../actions/brakes.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { print } from "../../print.js";

export async function pause(invocation: Invocation<{ until?: string }>): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const typed = invocation.args.join(" ") || undefined;
  if (typed && invocation.options.until)
    refuse("usage", "The pause has two ends.", "Give a span or --until, not both.");
  const until = brakes.pause(workspace, typed ?? invocation.options.until);
  const end = until
    ? `It goes on by itself ${formatRelative(until, workspace.now())}.`
    : 'Go on with "heartbeat resume".';
  print(`Paused. Running work finishes, and nothing new starts. ${end}`);
}

export async function resume(invocation: Invocation): Promise<void> {
  print(
    brakes.resume(await workspaceOf(invocation))
      ? "Resumed. The next pulse starts what is ready."
      : "It was not paused.",
  );
}

export async function kill(invocation: Invocation): Promise<void> {
  const ids = await brakes.kill(await workspaceOf(invocation));
  const ended =
    ids.length > 0 ? `Stopped ${ids.join(", ")}; back in the queue, with no attempt used.` : "No item was running.";
  print(`${ended} Paused until "heartbeat resume".`);
}

export async function snooze(invocation: Invocation): Promise<void> {
  print(brakes.snooze(await workspaceOf(invocation), invocation.args));
}
