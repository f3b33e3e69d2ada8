import { hashOf } from "../../system/hash.js";
import type { Session } from "../../workspace/model.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";

/** A session serves only the same step of the same text, with the same model. */
export function sessionKey({ item, job, reservation }: Claim): string {
  return hashOf(
    JSON.stringify([item.title, item.prompt, job.step, job.agent, reservation?.runner.type, reservation?.model]),
  );
}

/** The session of an earlier attempt that reached a limit. A first attempt, as of a routine's next slot, has none. */
export function sessionToResume(workspace: Workspace, { job }: Claim, key: string): Session | undefined {
  const kept = stored.sessions.at(job.id).read(workspace);
  return kept?.key === key && job.attempt > 1 ? { id: kept.id, spent: kept.spent } : undefined;
}

export function keepSession(workspace: Workspace, { job }: Claim, key: string, session: Session | undefined): void {
  const file = stored.sessions.at(job.id);
  if (session) file.write(workspace, { ...session, key });
  else file.remove(workspace);
}
