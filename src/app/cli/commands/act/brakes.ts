import { refuse } from "../../../../system/error.js";
import { formatRelative } from "../../../../system/time/duration.js";
import { readPause, resumeCommand } from "../../../../workspace/state/pause.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import * as brakes from "../../../actions/brakes.js";
import { killAll, pauseAll, remoteName, resumeAll } from "../../../actions/shared-brakes.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { print } from "../../print.js";

type Braking = Invocation<{ until?: string; all?: boolean }>;

/** What a brake means for the other hosts, if there are any. */
function aboutOthers(workspace: Workspace, { options }: Braking, command: string): string[] {
  if (!remoteName(workspace)) return options.all ? ['This workspace has no "sync", so no other host was told.'] : [];
  return [
    options.all
      ? "Every other host follows at its next pulse."
      : `That is this host only. For every host: heartbeat ${command} --all`,
  ];
}

export async function pause(invocation: Braking): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const typed = invocation.args.join(" ") || undefined;
  if (typed && invocation.options.until)
    refuse("usage", "The pause has two ends.", "Give a span or --until, not both.");
  const until = await (invocation.options.all ? pauseAll : brakes.pause)(workspace, typed ?? invocation.options.until);
  const end = until
    ? `It goes on by itself ${formatRelative(until, workspace.now())}.`
    : `Go on with "${resumeCommand(invocation.options)}".`;
  print(
    `Paused. Running work finishes, and nothing new starts. ${end}`,
    ...aboutOthers(workspace, invocation, "pause"),
  );
}

export async function resume(invocation: Braking): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const wasHeld = await (invocation.options.all ? resumeAll : brakes.resume)(workspace);
  if (readPause(workspace)) refuse("busy", "All hosts are still paused.", 'End that with "heartbeat resume --all".');
  print(wasHeld ? "Resumed. The next pulse starts what is ready." : "It was not paused.");
}

export async function kill(invocation: Braking): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const ids = await (invocation.options.all ? killAll : brakes.kill)(workspace);
  const here = remoteName(workspace) ? " here" : "";
  const ended =
    ids.length > 0
      ? `Stopped ${ids.join(", ")}; back in the queue, with no attempt used.`
      : `No item was running${here}.`;
  print(`${ended} Paused until "${resumeCommand(invocation.options)}".`, ...aboutOthers(workspace, invocation, "kill"));
}

export async function snooze(invocation: Invocation): Promise<void> {
  print(brakes.snooze(await workspaceOf(invocation), invocation.args));
}
