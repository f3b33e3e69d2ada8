import type { Hold } from "../../queue/budget/shares.js";
import { hashOf } from "../../system/hash.js";
import { findProgram } from "../../system/processes/find-program.js";
import { backOff, HOUR, MINUTE } from "../../system/time/duration.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import { clearAlert, raiseAlert, raiseTrouble } from "../../workspace/state/alerts.js";
import { readState, removeState, stateNames, writeState } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Candidate, programOf } from "./choice.js";
import type { Reply } from "./runner.js";

/** A runner that is not to be called: until a time, or without one, until the owner says so. */
interface Outage {
  note: string;
  until?: number | undefined;
  tries: number;
}

/** With a model, the outage is of that model alone, so that a fallback to another on the same runner can answer. */
function keyOf(runner: RunnerSetting, model?: string): string {
  return `outages/${hashOf(JSON.stringify(runner), model)}`;
}

export function outageOf(workspace: Workspace, { runner, model, hasFallback }: Candidate): Hold | undefined {
  const program = programOf(runner);
  if (program && !findProgram(program, workspace.env.PATH, workspace.dir)) {
    const remedy = `Install it, or give its path: runner: { type: ${runner.type}, command: /path/to/it }`;
    return { note: `The program "${program}" was not found on PATH. ${remedy}`, alert: `missing/${program}` };
  }
  const keys = [keyOf(runner), ...(hasFallback ? [keyOf(runner, model)] : [])];
  const outages = keys.flatMap((key) => readState<Outage>(workspace, key) ?? []);
  return outages.find(({ until = Number.POSITIVE_INFINITY }) => until > workspace.now());
}

export function noteReply(workspace: Workspace, { runner, model, hasFallback }: Candidate, reply: Reply): void {
  const ofAccount = reply.state === "logged-out" || (reply.state === "limited" && reply.until !== undefined);
  const key = keyOf(runner, hasFallback && !ofAccount ? model : undefined);
  const earlier = readState<Outage>(workspace, key);
  const tries = (earlier?.tries ?? 0) + 1;
  // A call that began before an outage says nothing about its end.
  if (reply.state === "answered" && (earlier?.until ?? Number.POSITIVE_INFINITY) <= workspace.now())
    endOutage(workspace, key);
  if (reply.state === "limited") {
    const until = reply.until ?? workspace.now() + Math.min(backOff(5 * MINUTE, tries), 2 * HOUR);
    const note = `${runner.type} is unavailable for now: ${reply.cause}`;
    writeState(workspace, key, { note, until: Math.max(until, earlier?.until ?? 0), tries });
    if (until - workspace.now() > 30 * MINUTE) raiseAlert(workspace, key, { kind: "alert", text: note });
  }
  if (reply.state === "logged-out") {
    const note = `${runner.type} has no working login (${reply.cause}). Log in, or name an API key in "env", then run "heartbeat resume".`;
    writeState(workspace, key, { note, tries });
    if (earlier?.until) clearAlert(workspace, key);
    raiseTrouble(workspace, key, note);
  }
}

function endOutage(workspace: Workspace, key: string): void {
  removeState(workspace, key);
  clearAlert(workspace, key);
}

/** Lets every runner be tried again. Says how many were held. */
export function endOutages(workspace: Workspace): number {
  const names = stateNames(workspace, "outages");
  for (const name of names) endOutage(workspace, `outages/${name}`);
  return names.length;
}

/** Lets the runners that lacked a login be tried again. A usage limit still holds until its reset. */
export function retryLogins(workspace: Workspace): void {
  for (const key of stateNames(workspace, "outages").map((name) => `outages/${name}`)) {
    if (readState<Outage>(workspace, key)?.until === undefined) endOutage(workspace, key);
  }
}
