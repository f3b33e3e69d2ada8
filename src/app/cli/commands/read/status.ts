import { statusOf } from "../../../../queue/views/status.js";
import type { FleetView, StatusReport } from "../../../../queue/views/views.js";
import { count, dollars, oneLine } from "../../../../system/text/text.js";
import { formatRelative } from "../../../../system/time/duration.js";
import { refreshFleet } from "../../../../work/fleet/refresh.js";
import { resumeCommand } from "../../../../workspace/state/pause.js";
import type { Invocation } from "../../invocation.js";
import { workspaceToRead } from "../../passive-workspace.js";
import { COLOURS, paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";
import { itemRows } from "./items.js";

function fleetRows({ workers, waiting, failure, asOf }: FleetView, when: (time: string) => string): string[][] {
  const listed = workers.map(({ name, tags, state, item, lastSeen }) => [
    paint(undefined, name),
    paint(state === "lost" || state === "failing" ? "red" : undefined, item ? `${state}, has ${item}` : state),
    `seen ${when(lastSeen)}`,
    tags.join(", "),
  ]);
  const waits = waiting
    .slice(0, 10)
    .map(({ id, title, tag }) => [id, oneLine(title, 50), `for ${tag ?? "any worker"}`]);
  const lines = listed.length > 0 ? table(listed) : ["none is known"];
  return [
    ["Workers", [...lines, ...(failure && asOf ? [`as the database said ${when(asOf)}`] : [])].join("\n")],
    ["Waiting", [...table(waits), ...(waiting.length > 10 ? [`and ${waiting.length - 10} more`] : [])].join("\n")],
  ];
}

function overview(report: StatusReport, now: number): string[][] {
  const when = (time: string): string => formatRelative(Date.parse(time), now);
  const queue = Object.entries(report.queue).flatMap(([status, amount]) =>
    amount > 0 ? paint(COLOURS[status], `${amount} ${status}`) : [],
  );
  const spend = report.spend.flatMap(({ window, spent, budget }) =>
    budget === null && window !== "month"
      ? []
      : `${dollars(spent)}${budget === null ? "" : ` of ${dollars(budget)}`} ${window === "day" ? "today" : `this ${window}`}`,
  );
  const predicates = report.predicates.map(({ name, state }) => [paint(undefined, name), paint(COLOURS[state], state)]);
  return [
    [
      "Pulse",
      report.lastPulse
        ? `${when(report.lastPulse)}${report.nextPulse ? `, next due ${when(report.nextPulse)}` : ""}`
        : "never",
    ],
    [
      "Queue",
      [queue.join(", ") || "empty", report.spooled > 0 && `${count(report.spooled, "finding")} for triage`]
        .filter(Boolean)
        .join(" · "),
    ],
    ...(report.fleet ? fleetRows(report.fleet, when) : []),
    ["Runner", report.runner === "rules" ? "rules (no model)" : (report.runner ?? "")],
    ["Spend", spend.join(" · ")],
    [
      "Messages",
      report.channels.length > 0
        ? `to ${report.channels.join(", ")}${report.unsent > 0 ? ` · ${report.unsent} waiting` : ""}`
        : 'nobody is told; digests are saved in .heartbeat/digests/. Set "notify" in HEARTBEAT.md.',
    ],
    ["Predicates", table(predicates).join("\n")],
  ].filter(([, value]) => value);
}

export async function status(invocation: Invocation): Promise<void> {
  const workspace = await workspaceToRead(invocation);
  await refreshFleet(workspace);
  const report = statusOf(workspace);
  process.exitCode = report.healthy ? 0 : 1;
  if (invocation.options.json) return printJson(report);

  const { paused, needsYou, running } = report;
  const pause =
    paused &&
    `${paused.all ? "all hosts " : ""}paused ${paused.until ? `and going on ${formatRelative(Date.parse(paused.until), workspace.now())}` : `until "${resumeCommand(paused)}"`}`;
  const health = report.healthy ? paint("green", "Healthy") : paint("red", "Unhealthy");
  print(
    [health, pause, needsYou.length > 0 && `${count(needsYou.length, "item needs", "items need")} you`]
      .filter(Boolean)
      .join(" · "),
  );
  print(...report.problems.map((problem) => paint("red", `  ${oneLine(problem, 600)}`)));
  print(...report.warnings.map((warning) => paint("yellow", `  ${oneLine(warning, 600)}`)));
  print("", ...table(overview(report, workspace.now())));
  if (needsYou.length + running.length > 0) print("", ...itemRows(workspace, [...needsYou, ...running].slice(0, 10)));
}
