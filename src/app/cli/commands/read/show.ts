import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { showItem } from "../../../../queue/views/items.js";
import { dollars, oneLine } from "../../../../system/text/text.js";
import { formatRelative } from "../../../../system/time/duration.js";
import { formatLocal } from "../../../../system/time/zone.js";
import { listKept } from "../../../../workspace/state/kept-files.js";
import type { Invocation } from "../../invocation.js";
import { workspaceToRead } from "../../passive-workspace.js";
import { COLOURS, paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";

export async function show(invocation: Invocation): Promise<void> {
  const workspace = await workspaceToRead(invocation);
  const item = await showItem(workspace, invocation.args[0] ?? "");
  if (invocation.options.json) return printJson(item);
  const { priority, agent, run, verify, every, repo, host, source, attempts, note } = item;
  const when = (time: string | null): string | null =>
    time &&
    `${formatLocal(Date.parse(time), readSnapshot(workspace).settings.timezone)} (${formatRelative(Date.parse(time), workspace.now())})`;
  const fields = {
    note,
    until: when(item.until),
    priority,
    agent,
    run,
    verify,
    after: item.after.join(", "),
    every,
    remind: item.remind,
    notify: item.notify,
    gate: item.gate,
    "gate-check": item.gateCheck,
    "skip-after": item.skipAfter,
    repo,
    host,
    source,
    attempts,
    budget: item.budget && dollars(item.budget),
    cost: item.cost && dollars(item.cost),
    transcript: item.transcripts.join("\n"),
  };
  const rows = Object.entries(fields).flatMap(([name, value]) =>
    value ? [[paint("dim", name), paint(undefined, String(value))]] : [],
  );
  print(
    `${item.id}  ${paint(COLOURS[item.status], item.every ? "routine" : item.status)}  ${paint("bold", oneLine(item.title, 2000))}`,
    ...table(rows, "  "),
  );
  const result = item.plan && item.result?.endsWith(".plan.md)") ? null : item.fullResult;
  for (const [heading, text] of Object.entries({
    Prompt: item.prompt,
    Plan: item.plan,
    Result: result,
    "Kept outside git": item.kept
      .map(
        (kept) => `${kept.folder}${kept.removedAt ? `, until ${when(kept.removedAt)}` : ""}\n  ${listKept(kept, 20)}`,
      )
      .join("\n"),
    Change: item.diff,
  })) {
    if (text) print("", paint("bold", heading), paint(undefined, text));
  }
  if (item.move) print("", `→ ${item.move}`);
}
