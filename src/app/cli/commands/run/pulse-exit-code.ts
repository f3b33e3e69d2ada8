import { pulsePredicates } from "../../../../pulse/pulse.js";
import { refuse } from "../../../../system/error.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { paint, print, warn } from "../../print.js";

/** Exits as a predicate does: 0 for quiet, 1 for work, and 2 when it cannot tell. */
export async function pulseForExitCode(invocation: Invocation<{ wait?: boolean }>): Promise<void> {
  // Whatever is thrown from here on must not pass for work.
  process.exitCode = 2;
  if (invocation.options.wait) refuse("usage", "--exit-code wakes nothing to wait for.", "Leave out --wait.");
  const workspace = await stoppableWorkspaceOf(invocation);
  const { predicates, printed, problem } = await pulsePredicates(workspace);
  for (const { predicate, evidence } of printed)
    print(...(evidence || "(no output)").split("\n").map((line) => paint(undefined, `${predicate}: ${line}`)));
  const faults = [
    ...(problem ? [problem] : []),
    ...predicates.flatMap(({ name, cause }) => (cause ? `The predicate ${name} is broken. ${cause}` : [])),
  ];
  warn(...faults);
  process.exitCode = faults.length > 0 ? 2 : Number(printed.length > 0);
}
