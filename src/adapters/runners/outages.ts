import { hashOf } from "../../system/hash.js";
import { findProgram } from "../../system/processes/find-program.js";
import { backOff, HOUR, MINUTE } from "../../system/time/duration.js";
import type { Reply } from "../../workspace/model.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import { clearAlert, raiseAlert, raiseTrouble } from "../../workspace/state/alerts.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Candidate, programOf } from "./choice.js";

/** A reason why work may not start now. */
export interface Hold {
  note: string;
  /** When it ends by itself. */
  until?: number | undefined;
  /** Set when the owner should hear of it: the key of its alert. */
  alert?: string | undefined;
}

/** With a model, the outage is of that model alone, so that a fallback to another on the same runner can answer. */
function keyOf(runner: RunnerSetting, model?: string): string {
  return hashOf(JSON.stringify(runner), model);
}

export function outageOf(workspace: Workspace, { runner, model, hasFallback }: Candidate): Hold | undefined {
  const program = programOf(runner);
  if (program && !workspace.model && !findProgram(program, workspace.env.PATH, workspace.dir)) {
    const remedy = `Install it, or give its path: runner: { type: ${runner.type}, command: /path/to/it }`;
    return { note: `The program "${program}" was not found on PATH. ${remedy}`, alert: `missing/${program}` };
  }
  const keys = [keyOf(runner), ...(hasFallback ? [keyOf(runner, model)] : [])];
  const outages = keys.flatMap((key) => stored.outages.at(key).read(workspace) ?? []);
  return outages.find(({ until = Number.POSITIVE_INFINITY }) => until > workspace.now());
}

export function noteReply(workspace: Workspace, { runner, model, hasFallback }: Candidate, reply: Reply): void {
  const ofAccount = reply.state === "logged-out" || (reply.state === "limited" && reply.until !== undefined);
  const key = keyOf(runner, hasFallback && !ofAccount ? model : undefined);
  const earlier = stored.outages.at(key).read(workspace);
  const tries = (earlier?.tries ?? 0) + 1;
  // A call that began before an outage says nothing about its end.
  if (reply.state === "answered" && (earlier?.until ?? Number.POSITIVE_INFINITY) <= workspace.now())
    endOutage(workspace, key);
  if (reply.state === "limited") {
    const until = reply.until ?? workspace.now() + backOff(5 * MINUTE, tries, 2 * HOUR);
    const note = `${runner.type} is unavailable for now: ${reply.cause}`;
    stored.outages.at(key).write(workspace, { note, until: Math.max(until, earlier?.until ?? 0), tries });
    if (until - workspace.now() > 30 * MINUTE) raiseAlert(workspace, `outages/${key}`, { kind: "alert", text: note });
  }
  if (reply.state === "logged-out") {
    const note = `${runner.type} has no working login (${reply.cause}). Log in, or name an API key in "env", then run "heartbeat resume".`;
    stored.outages.at(key).write(workspace, { note, tries });
    if (earlier?.until) clearAlert(workspace, `outages/${key}`);
    raiseTrouble(workspace, `outages/${key}`, note);
  }
}

function endOutage(workspace: Workspace, key: string): void {
  stored.outages.at(key).remove(workspace);
  clearAlert(workspace, `outages/${key}`);
}

/** Lets every runner be tried again. Says how many were held. */
export function endOutages(workspace: Workspace): number {
  const keys = stored.outages.keys(workspace);
  for (const key of keys) endOutage(workspace, key);
  return keys.length;
}

/** Lets the runners that lacked a login be tried again. A usage limit still holds until its reset. */
export function retryLogins(workspace: Workspace): void {
  for (const key of stored.outages.keys(workspace)) {
    if (stored.outages.at(key).read(workspace)?.until === undefined) endOutage(workspace, key);
  }
}
