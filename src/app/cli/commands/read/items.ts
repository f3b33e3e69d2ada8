import { strayWarnings } from "../../../../queue/format/parse.js";
import { routineId } from "../../../../queue/readiness/routines.js";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { listItems, problemsOf } from "../../../../queue/views/items.js";
import { stoppedAs } from "../../../../queue/views/routines.js";
import type { ItemView } from "../../../../queue/views/views.js";
import { clip, dollars, oneLine } from "../../../../system/text/text.js";
import { formatRelative } from "../../../../system/time/duration.js";
import { formatLocal } from "../../../../system/time/zone.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { whyOf } from "../../../reports/why.js";
import type { Invocation } from "../../invocation.js";
import { workspaceToRead } from "../../passive-workspace.js";
import { COLOURS, paint, print, printJson, warn } from "../../print.js";
import { table } from "../../table.js";

function remarkOn({ status, note, until, result, move }: ItemView, now: number): string {
  const said = [
    until && `Ready ${formatRelative(Date.parse(until), now)}.`,
    note ?? (status === "running" ? null : result),
  ];
  return [oneLine(said.filter(Boolean).join(" "), 240), move && `→ ${move}`].filter(Boolean).join("\n");
}

export function itemRows(workspace: Workspace, items: ItemView[]): string[] {
  const rows = items.map((item) => {
    const remark = item.status === "done" || item.status === "cancelled" ? "" : remarkOn(item, workspace.now());
    const text = oneLine(item.title, 100) + (remark && `\n${paint("dim", remark)}`);
    return [item.id ?? "-", paint(COLOURS[item.status], item.status), item.priority, text];
  });
  return table(rows);
}

export async function list(invocation: Invocation): Promise<void> {
  const workspace = await workspaceToRead(invocation);
  const snapshot = readSnapshot(workspace);
  const items = listItems(workspace, snapshot);
  for (const line of [...snapshot.warnings, ...problemsOf(snapshot.queue), ...strayWarnings(snapshot.queue)])
    warn(line);
  if (invocation.options.json) return printJson(items);
  if (items.length === 0) print('The queue is empty. Type a line under "Queue" in HEARTBEAT.md, or: heartbeat add "…"');
  print(...itemRows(workspace, items));
  const routines = snapshot.queue.routines.map((each) => [
    routineId(each),
    stoppedAs(each) ?? oneLine(each.every ?? ""),
    oneLine(each.title, 100),
  ]);
  if (routines.length > 0) print("", paint("bold", "Routines"), ...table(routines));
}

export async function why(invocation: Invocation): Promise<void> {
  const workspace = await workspaceToRead(invocation);
  const story = await whyOf(workspace, invocation.args[0] ?? "");
  if (invocation.options.json) return printJson(story);
  const { item, entries } = story;
  const zone = readSnapshot(workspace).settings.timezone;
  const heading = item
    ? `${item.id}  ${paint(COLOURS[item.status], item.status)}  ${paint("bold", oneLine(item.title))}`
    : paint("bold", story.subject);
  print(`${heading} · ${dollars(story.cost)}`);
  const rows = entries.slice(-200).map(({ at, line, evidence, transcript, type }) => {
    const detail = evidence?.includes("\n") ? clip(evidence, 1000) : transcript;
    const said = paint(type === "commit" || type === "call" || type === "cost" ? "dim" : undefined, line);
    return [paint("dim", formatLocal(Date.parse(at ?? ""), zone)), said + (detail ? `\n${paint("dim", detail)}` : "")];
  });
  print(...(rows.length > 0 ? table(rows, "  ") : ["  This host's journal has nothing about it."]));
  const fates = Object.entries(story.fates ?? {}).flatMap(([fate, amount]) => (amount > 0 ? `${amount} ${fate}` : []));
  if (fates.length > 0) print("", `Findings of the last 30 days: ${fates.join(", ").replace("acted", "acted on")}.`);
  for (const reason of new Set(story.waiting?.map((each) => each.reason))) print(paint("yellow", `Waiting: ${reason}`));
  const remark = item && item.status !== "done" && remarkOn(item, workspace.now());
  if (remark) print(paint(undefined, remark));
}
