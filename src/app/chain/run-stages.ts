import { deliver } from "../../adapters/channels/deliver.js";
import { postIssueUpdates } from "../../queue/progress/issues.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { explain } from "../../system/error.js";
import { clearAlert, reportDamage } from "../../workspace/alerts/alerts.js";
import { Offline } from "../../workspace/git/connection.js";
import type { Entry } from "../../workspace/journal/events.js";
import { logOf, withLog } from "../../workspace/journal/log.js";
import { followPrompts } from "../../workspace/prompt-copies/update.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { reportFailure } from "./report-failure.js";

type Stage = (workspace: Workspace) => Promise<unknown>;

/** Sends the outbox now, and again after each `request`, until `finish`. */
function startSender(workspace: Workspace, errors: unknown[]): { request(): void; finish(): Promise<void> } {
  const state = { wanted: true, finishing: false, resume: (): void => undefined };
  const loop = async (): Promise<void> => {
    while (state.wanted || !state.finishing) {
      if (!state.wanted) await new Promise<void>((resume) => Object.assign(state, { resume }));
      else {
        state.wanted = false;
        await sendMessages(workspace).catch((error) => errors.push(error));
      }
    }
  };
  const done = Promise.resolve().then(loop);
  return {
    request: () => Object.assign(state, { wanted: true }).resume(),
    finish() {
      Object.assign(state, { finishing: true }).resume();
      return done;
    },
  };
}

async function sendMessages(workspace: Workspace): Promise<void> {
  const queue = usableSnapshot(workspace)?.queue;
  if (queue) postIssueUpdates(workspace, queue);
  await deliver(workspace);
}

async function reportErrors(workspace: Workspace, errors: unknown[]): Promise<void> {
  for (const error of errors) logOf(workspace).error({ err: error }, explain(error));
  await reportFailure(workspace, "stages", errors[0]);
}

async function followPromptsUnlessSynced(workspace: Workspace): Promise<void> {
  if (!lastGoodSettings(workspace).sync) await followPrompts(workspace);
}

/** One stage that fails does not keep the next from trying. */
export async function runInOrder(workspace: Workspace, stages: Stage[], errors: unknown[]): Promise<void> {
  for (const stage of stages) {
    try {
      if (!workspace.signal?.aborted) await stage(workspace);
    } catch (error) {
      if (!(error instanceof Offline)) errors.push(error);
    }
  }
}

/**
 * Runs stages in order, and reports any that fails. Messages go out
 * beside them, so that a slow channel delays no work and long work delays no message.
 */
export async function runStages(plain: Workspace, ...stages: Stage[]): Promise<void> {
  const errors: unknown[] = [];
  const onEvent = (entry: Entry): void => {
    plain.onEvent?.(entry);
    if (["notice", "digest", "commit"].includes(entry.type)) sender.request();
  };
  const workspace = withLog({ ...plain, onEvent });
  const sender = startSender(workspace, errors);
  const isStopped = (): boolean => workspace.signal?.aborted ?? false;

  await runInOrder(workspace, [followPromptsUnlessSynced, ...stages, async () => reportDamage(workspace)], errors);
  if (errors.length === 0) clearAlert(workspace, "stages");
  else if (!isStopped()) await reportErrors(workspace, errors);
  await sender.finish();
  if (errors.length > 0 && !isStopped()) throw errors[0];
}
