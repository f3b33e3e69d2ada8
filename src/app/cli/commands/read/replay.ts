import { count, dollars, oneLine } from "../../../../system/text/text.js";
import { withLog } from "../../../../workspace/journal/log.js";
import { replay as replayFindings } from "../../../reports/replay.js";
import { startOf } from "../../../reports/since.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { withLiveLine } from "../../narrate.js";
import { print, printJson, warn } from "../../print.js";
import { table } from "../../table.js";

const MOST_LISTED = 40;

export async function replay(invocation: Invocation<{ since?: string; model?: boolean }>): Promise<void> {
  const workspace = withLog(await stoppableWorkspaceOf(invocation));
  const { since = "7d", model = false, json } = invocation.options;
  const report = await withLiveLine(
    () => "Replaying",
    () => replayFindings(workspace, startOf(workspace, since), model),
  );
  if (json) return printJson(report);
  const { changes, findings, notAsked, paid, saved, cost, note } = report;
  print(`${changes.length} of ${count(findings, "verdict")} would change.`);
  const rows = changes
    .slice(0, MOST_LISTED)
    .map(({ was, now, predicate, evidence }) => [`${was} → ${now}`, oneLine(predicate), oneLine(evidence, 70)]);
  print(...table(rows, "  "), ...(changes.length > MOST_LISTED ? ["  --json lists them all."] : []));
  if (paid > 0)
    print(`Their triage cost ${dollars(paid)}, of which today's rules would have saved about ${dollars(saved)}.`);
  if (notAsked > 0 && !model)
    print(`${count(notAsked, "finding")} would go to the model. --model asks it again, with today's prompt.`);
  if (note) warn(`${count(notAsked, "finding")} got no new verdict. ${note}`);
  print(`${model ? `This replay cost ${dollars(cost)}. ` : ""}Nothing was applied.`);
}
