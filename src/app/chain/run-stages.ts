import { deliver } from "../../adapters/channels/deliver.js";
import { postIssueUpdates } from "../../queue/progress/issues.js";
import { usableSnapshot } from "../../queue/store/snapshot.js";
import { explain } from "../../system/error.js";
import { Offline } from "../../workspace/git/connection.js";
import type { Entry } from "../../workspace/journal/events.js";
import { logOf, withLog } from "../../workspace/journal/log.js";
import { clearAlert, raiseTrouble, readAlerts } from "../../workspace/state/alerts.js";
import type { Workspace } from "../../workspace/workspace.js";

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

function reportErrors(workspace: Workspace, errors: unknown[]): void {
  for (const error of errors) logOf(workspace).error({ err: error }, explain(error));
  const text = workspace.mask(explain(errors[0]));
  try {
    // A broken file stops the stages too, and the pulse has told of that already.
    if (!readAlerts(workspace).some((alert) => alert.text === text)) raiseTrouble(workspace, "stages", text);
  } catch {
    // The cause may be that nothing can be written. It is thrown all the same.
  }
}

/**
 * Runs stages in order. One that fails is reported and does not keep the next from trying. Messages go out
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

  for (const stage of stages) {
    try {
      if (!isStopped()) await stage(workspace);
    } catch (error) {
      if (!(error instanceof Offline)) errors.push(error);
    }
  }
  if (errors.length === 0) clearAlert(workspace, "stages");
  else if (!isStopped()) reportErrors(workspace, errors);
  await sender.finish();
  if (errors.length > 0 && !isStopped()) throw errors[0];
}
