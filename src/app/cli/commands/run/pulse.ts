import { isatty } from "node:tty";
import type { Beat } from "../../../../pulse/pulse.js";
import { refuse } from "../../../../system/error.js";
import { count } from "../../../../system/text/text.js";
import type { Entry } from "../../../../workspace/journal/events.js";
import { startDetached, wakeForReminder } from "../../../chain/detach.js";
import { pulseAndPoll } from "../../../chain/pulse-and-poll.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { COLOURS, paint, print, warn } from "../../print.js";

async function printPulse({ predicates, reasons, findings }: Beat, waiting: boolean): Promise<void> {
  const { table } = await import("../../table.js");
  const isBroken = predicates.some(({ cause }) => cause);
  const calm = isBroken ? "Nothing to do, but not every predicate works." : "Nothing new. No model was called.";
  const where = waiting ? "" : ' It goes on in the background; "heartbeat status" shows how far.';
  const why = reasons.map((reason) =>
    reason === "findings" && findings > 0 ? count(findings, "new finding") : reason,
  );
  print(reasons.length > 0 ? `Waking for ${why.join(", ")}.${where}` : calm);
  const rows = predicates.map(({ name, state, cause, findings }) => [
    paint(undefined, name),
    paint(COLOURS[state], state),
    paint(undefined, cause ?? (state === "work" ? `${findings || "nothing"} new` : "")),
  ]);
  print(...table(rows, "  "));
}

export async function pulse(
  invocation: Invocation<{ wait?: boolean; verbose?: boolean; exitCode?: boolean }>,
): Promise<void> {
  if (invocation.options.exitCode) return (await import("./pulse-exit-code.js")).pulseForExitCode(invocation);
  const { wait = false, verbose = isatty(1) } = invocation.options;
  // Cron mails whatever is printed, so off a terminal a trouble is said once and all else not at all.
  const onEvent = (entry: Entry): void => {
    if (entry.type === "notice" && entry.kind === "trouble" && !verbose) warn(entry.text);
  };
  const workspace = { ...(await stoppableWorkspaceOf(invocation)), onEvent };
  const result = verbose
    ? await (await import("../../narrate.js")).withLiveLine(
        () => "Running the predicates",
        () => pulseAndPoll(workspace),
      )
    : await pulseAndPoll(workspace);
  if (!result) return verbose ? print("Another pulse is still under way.") : undefined;
  if (!wait) await wakeForReminder(workspace, result.asks.reminderAt);
  if (verbose && !result.problem) await printPulse(result, wait);

  if (result.reasons.length > 0 && !wait) await startDetached(workspace, "wake");
  else if (result.reasons.length > 0) {
    const { wake } = await import("../../../chain/chain.js");
    await (verbose ? (await import("../../narrate.js")).narrate(workspace, wake) : wake(workspace));
  }
  if (result.problem && verbose) refuse("file", result.problem);
  if (result.problem) process.exitCode = 1;
}
