import type { PredicateResult } from "../../../../adapters/predicates/result.js";
import { count, oneLine } from "../../../../system/text/text.js";
import { inZone } from "../../../../system/time/zone.js";
import { formatSource, forReading } from "../../../../workspace/source.js";
import { checkWorkspace } from "../../../setup/check.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { withLiveLine } from "../../narrate.js";
import { COLOURS, paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";

function detailOf(result: PredicateResult): string {
  if (result.state !== "work") return result.state === "broken" ? oneLine(result.cause, 600) : "";
  const [first] = result.findings;
  return `${count(result.findings.length, "finding")}: ${oneLine(forReading({ source: formatSource({ kind: "predicate", name: "check", key: first?.key }), evidence: first?.evidence ?? "" }), 80)}`;
}

export async function check(invocation: Invocation): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation);
  const report = await withLiveLine(
    () => "Trying the predicates",
    () => checkWorkspace(workspace),
  );
  process.exitCode = report.ok ? 0 : 1;
  if (invocation.options.json) return printJson(report);

  const faults = report.errors.length + report.predicates.filter(({ state }) => state === "broken").length;
  print(
    report.ok
      ? `${paint("green", "All is in order")} · ${count(report.items, "item")}`
      : paint("red", `${count(faults, "thing")} to fix`),
  );
  print(
    ...report.errors.map((error) => paint("red", `  ${error}`)),
    ...report.warnings.map((warning) => paint("yellow", `  ${warning}`)),
  );
  const predicates = report.predicates.map((result) => [
    paint(undefined, result.name),
    paint(COLOURS[result.state], result.state),
    detailOf(result),
  ]);
  if (predicates.length > 0) print("", paint("bold", "Predicates"), ...table(predicates, "  "));
  const schedules = report.schedules.map(({ name, english, next }) => {
    const times = next.flatMap((time) => (time ? inZone(Date.parse(time), report.timezone ?? "UTC") : []));
    const shown = times.map((time, index) =>
      time.toFormat(times[index - 1]?.hasSame(time, "day") ? "HH:mm" : "ccc d LLL HH:mm"),
    );
    return [oneLine(name, 40), `${english}\n${paint("dim", shown.join(", "))}`];
  });
  if (schedules.length > 0) print("", paint("bold", `Schedules (${report.timezone})`), ...table(schedules, "  "));
}
