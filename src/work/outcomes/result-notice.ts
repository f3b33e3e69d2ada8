import { gistOf } from "../../adapters/predicates/marked-change.js";
import type { Item, StampedItem } from "../../queue/format/item.js";
import { addressOf } from "../../queue/progress/needs-owner.js";
import type { PlannedFiles } from "../../queue/progress/results.js";
import { raisingPredicate } from "../../queue/readiness/origin.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { oneLine, printable } from "../../system/text/text.js";
import { HOUR } from "../../system/time/duration.js";
import type { Notice } from "../../workspace/alerts/alerts.js";
import { sourceNamed } from "../../workspace/settings/source-settings.js";
import { parseSource, routineOf } from "../../workspace/source.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import { DIGEST_ONLY } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { earlierRuns, keptSummary } from "../agent/earlier-runs.js";
import { isQuiet } from "./conclusion.js";

/** The item's own choice, or that of the predicate or source which raised it. */
function choiceOf(workspace: Workspace, { settings }: Snapshot, item: Item): string | undefined {
  const { kind, name = "" } = parseSource(item.source) ?? {};
  const origin =
    kind === "event" ? sourceNamed(settings.sources, name) : raisingPredicate(workspace, item.source)?.header;
  return item.notify ?? origin?.notify;
}

function isAskedFor(item: Item): boolean {
  const kind = parseSource(item.source)?.kind;
  // A command that recurs is housekeeping. A step of a split is told of with the whole.
  if (kind === "routine") return !item.run;
  return kind === undefined || kind === "chat" || (kind !== "split" && item.priority === "p0");
}

/** A routine that runs more than once a day says the same thing once. */
function isRepeat(workspace: Workspace, item: Item, summary: string, pending: PlannedFiles): boolean {
  const routine = routineOf(item);
  const [last] = routine ? earlierRuns(workspace, routine, pending) : [];
  const isRecent = last && workspace.now() - Date.parse(last.at) < 23 * HOUR;
  return Boolean(isRecent && last.outcome === "done" && gistOf(last.summary) === gistOf(keptSummary(summary)));
}

/** The message with a finished item's whole result, unless that is left to the digest. */
export function resultNotices(
  workspace: Workspace,
  snapshot: Snapshot,
  item: StampedItem,
  outcome: Outcome,
  pending: PlannedFiles,
): Notice[] {
  if (outcome.state !== "done" || isQuiet(item, outcome)) return [];
  const notify = choiceOf(workspace, snapshot, item) ?? null;
  const isWanted = notify ? notify !== DIGEST_ONLY : isAskedFor(item);
  if (!outcome.announce && (!isWanted || isRepeat(workspace, item, outcome.summary, pending))) return [];
  const text = `${oneLine(item.title, 100)} (${item.id})\n${printable(outcome.summary).trim()}`;
  return [
    { kind: "message", text, urgent: item.priority === "p0", markdown: !item.run, ...addressOf({ ...item, notify }) },
  ];
}
