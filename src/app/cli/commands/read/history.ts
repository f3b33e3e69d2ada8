import { digestOf } from "../../../../digest/digest.js";
import { digestText } from "../../../../digest/digest-text.js";
import { refuse } from "../../../../system/error.js";
import { randomToken } from "../../../../system/hash.js";
import { count, dollars } from "../../../../system/text/text.js";
import { lastGoodSettings } from "../../../../workspace/settings/last-good-settings.js";
import { queueMessage } from "../../../../workspace/state/outbox.js";
import { stored } from "../../../../workspace/state/stored.js";
import { costSince, GROUPINGS } from "../../../reports/cost.js";
import { startOf } from "../../../reports/since.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { workspaceToRead } from "../../passive-workspace.js";
import { paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";

export async function digest(invocation: Invocation<{ since?: string; send?: boolean }>): Promise<void> {
  const workspace = await (invocation.options.send ? workspaceOf : workspaceToRead)(invocation);
  const report = digestOf(workspace, startOf(workspace, invocation.options.since ?? "24h"));
  if (invocation.options.json) printJson({ ...report, text: digestText(report) });
  else print(digestText(report));
  if (!invocation.options.send) return;
  const { notify } = lastGoodSettings(workspace);
  if (notify.length === 0) refuse("settings", "There is no channel to send it to.", 'Add "notify" to HEARTBEAT.md.');
  const id = `digest-${randomToken()}`;
  queueMessage(workspace, { kind: "digest", text: digestText(report) }, id);
  await (await import("../../../../adapters/channels/deliver.js")).deliver(workspace);
  if (stored.outbox.at(id).exists(workspace))
    refuse("host", "It has not reached every channel, and stays in the outbox.", '"heartbeat logs" says why.');
}

export async function cost(invocation: Invocation<{ since?: string }>): Promise<void> {
  const workspace = await workspaceToRead(invocation);
  const { since = "30d", json } = invocation.options;
  const report = costSince(workspace, startOf(workspace, since));
  if (json) return printJson(report);
  print(
    `${dollars(report.cost)} in ${count(report.calls, "model call")} ${/^\d{4}/.test(since) ? "since" : "over the last"} ${since}`,
  );
  if (report.unreported > 0)
    print(`${count(report.unreported, "call")} never reported a cost, and counted at the amount reserved.`);
  for (const grouping of GROUPINGS.filter((each) => report[each].length > 0)) {
    const rows = report[grouping].map(({ name, calls, cost }) => [
      paint(undefined, name),
      dollars(cost).padStart(8),
      count(calls, "call"),
    ]);
    print("", paint("bold", `By ${grouping}`), ...table(rows, "  "));
  }
}
