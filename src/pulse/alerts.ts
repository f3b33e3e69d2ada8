import { existsSync } from "node:fs";
import { destinationsOf, dueFor, removeFinished } from "../adapters/channels/destinations.js";
import type { Hold } from "../adapters/runners/outages.js";
import { alertOnHold } from "../queue/budget/gate.js";
import { isOpen } from "../queue/format/item.js";
import { placeProblem } from "../queue/format/parse.js";
import { reportFailedRuns } from "../queue/progress/needs-owner.js";
import { isDigestDue } from "../queue/readiness/digest-day.js";
import { NEEDS_RUNNER, type NextStep } from "../queue/readiness/next-steps.js";
import { routineId } from "../queue/readiness/routines.js";
import { readLastSeen, rememberAsSeen } from "../queue/store/last-seen.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { oneLine } from "../system/text/text.js";
import type { AlertNotice } from "../workspace/alerts/alerts.js";
import {
  clearAlert,
  forgetAlert,
  type Notice,
  notify,
  raiseAlert,
  readAlerts,
  replaceAlerts,
} from "../workspace/alerts/alerts.js";
import { listenerIn } from "../workspace/settings/channel-settings.js";
import type { Settings } from "../workspace/settings/settings.js";
import { readOutbox } from "../workspace/state/outbox.js";
import { backupPath, statePath } from "../workspace/state/state.js";
import type { Workspace } from "../workspace/workspace.js";

// The alerts that a scan of the queue raises.

export function reportDefects(workspace: Workspace, { queue }: Snapshot, steps: NextStep[]): void {
  const notes = [
    ...steps.flatMap(({ item, defect, note }) => (defect ? { item, note } : [])),
    ...queue.routines.flatMap((item) => item.problems.map((problem) => ({ item, note: placeProblem(problem) }))),
  ];
  const notices = notes.slice(0, 20).map(({ item, note }): [string, AlertNotice] => {
    const text = `"${oneLine(item.title, 60)}" is skipped until this is fixed. ${note}`;
    return [item.title, { kind: "alert", text, needsOwner: true }];
  });
  replaceAlerts(workspace, "item/", new Map(notices));
  const keys = queue.routines
    .filter(isOpen)
    .flatMap((each) => [`routine/${routineId(each)}`, each.gate && `gate/${routineId(each)}`]);
  for (const { key } of readAlerts(workspace))
    if (/^(gate|routine)\//.test(key) && !keys.includes(key)) forgetAlert(workspace, key);
  reportFailedRuns(workspace, queue);
  const runnerless = steps.some(({ task }) => task?.step === "needs-runner");
  if (runnerless)
    raiseAlert(workspace, "runner", { kind: "alert", text: `An agent item cannot start. ${NEEDS_RUNNER}` });
  else clearAlert(workspace, "runner");
}

/** A program that is missing under cron may well be found in the owner's shell, so `status` must hear it from here. */
export function reportHolds(workspace: Workspace, holds: (Hold | undefined)[]): void {
  const missing = new Map<string, Notice>();
  for (const hold of new Set(holds)) {
    if (hold?.alert?.startsWith("missing/"))
      missing.set(hold.alert.slice("missing/".length), { kind: "trouble", text: hold.note });
    else alertOnHold(workspace, hold);
  }
  replaceAlerts(workspace, "hold/missing/", missing);
}

export function noteLostState(workspace: Workspace, snapshot: Snapshot): void {
  const hasCopies = existsSync(backupPath(workspace, "pulse.json") ?? "");
  const wasDeleted =
    hasCopies && !existsSync(statePath(workspace, "pulse.json")) && !existsSync(statePath(workspace, "predicates"));
  if (readLastSeen(workspace) || (snapshot.queue.log.length === 0 && !wasDeleted)) return;
  const text = hasCopies
    ? ".heartbeat/ was missing, and is being rebuilt. The items, the brakes, the spending and all that was waiting have second copies. This host's journal starts anew, and so does each predicate's place in what it reads."
    : ".heartbeat/ was missing, as in a new clone, and is being rebuilt. No item is lost, but this host's journal and spending start from nothing.";
  notify(workspace, { kind: "alert", text });
  rememberAsSeen(workspace, snapshot);
}

/** The reasons that hold even when the file is broken, since they are how the owner learns of that. */
export function reasonsToSend(workspace: Workspace, settings: Settings): string[] {
  const keys = [...destinationsOf(settings).keys()];
  const messages = readOutbox(workspace);

  removeFinished(workspace, settings, messages);
  const stillSet: Record<string, unknown> = {
    ping: settings.ping,
    chat: listenerIn(settings.notify),
    sync: settings.sync,
    engine: settings.engine,
  };
  for (const { key } of readAlerts(workspace)) {
    if (key.startsWith("workers/") && !settings.engine) forgetAlert(workspace, key);
    if (key.startsWith("channels/") ? !keys.includes(key) : key in stillSet && !stillSet[key])
      forgetAlert(workspace, key);
  }
  const canSend = keys.some((key) => dueFor(workspace, settings, key, messages).length > 0);
  return [...(isDigestDue(workspace, settings) ? ["the digest"] : []), ...(canSend ? ["messages"] : [])];
}
