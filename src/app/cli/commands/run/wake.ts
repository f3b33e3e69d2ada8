import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { wakeInLine, wake as wakeNow } from "../../../chain/chain.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";

/** What a pulse or an event starts, detached. It is no command for people, so the help leaves it out. */
export async function wake(invocation: Invocation<{ forEvents: boolean; in?: string | undefined }>): Promise<void> {
  if (invocation.options.in) await sleep(Number(invocation.options.in));
  if (invocation.options.forEvents) await once(process.stdin.resume(), "end");
  await (invocation.options.forEvents ? wakeInLine : wakeNow)(await stoppableWorkspaceOf(invocation));
}
