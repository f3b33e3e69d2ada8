import { hashOf } from "../../system/hash.js";
import { findProgram } from "../../system/processes/find-program.js";
import { backOff, DAY, HOUR, isAhead, MINUTE } from "../../system/time/duration.js";
import { clearAlert, forgetAlert, raiseAlert, readAlerts } from "../../workspace/alerts/alerts.js";
import type { Reply } from "../../workspace/model.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Candidate, programOf } from "./choice.js";

/** How a cause begins when the login works and the account is empty. */
export const NO_CREDIT = "no credit";

/** A reason why work may not start now. */
export interface Hold {
  /** No worker of the fleet can take the item. */
  lacksWorker?: boolean;
  note: string;
  /** When it ends by itself. */
  until?: number | undefined;
  /** Set when the owner should hear of it: the key of its alert. */
  alert?: string | undefined;
}

/** A limit or a fault is one model's, so that the others can still answer. A missing login is the whole runner's. */
function keyOf(runner: RunnerSetting, model?: string): string {
  return hashOf(JSON.stringify(runner), model);
}

/** When the runner is tried next. A time that was set by a clock which ran ahead has no say. */
function retryTime({ until = 0, at = 0 }: Stored<"outages">, now: number): number {
  return isAhead(at, now) ? 0 : until;
}

export function outageOf(workspace: Workspace, { runner, model }: Candidate): Hold | undefined {
  const program = programOf(runner);
  if (program && !workspace.model && !findProgram(program, workspace.env.PATH, workspace.dir)) {
    const remedy = `Install it, or give its path: runner: { type: ${runner.type}, command: /path/to/it }`;
    return { note: `The program "${program}" was not found on PATH. ${remedy}`, alert: `missing/${program}` };
  }
  const outages = [keyOf(runner), keyOf(runner, model)].flatMap((key) => stored.outages.at(key).read(workspace) ?? []);
  const outage = outages.find((each) => retryTime(each, workspace.now()) > workspace.now());
  return outage && { note: outage.note, until: outage.until };
}

export function noteReply(workspace: Workspace, { runner, model, hasFallback }: Candidate, reply: Reply): void {
  const now = workspace.now();
  if (reply.state === "answered") {
    for (const key of [keyOf(runner), keyOf(runner, model)]) {
      const outage = stored.outages.at(key).read(workspace);
      // A call that began before an outage says nothing about its end.
      if (outage && retryTime(outage, now) <= now) endOutage(workspace, key);
    }
  }
  if (reply.state !== "limited" && reply.state !== "logged-out") return;

  const loggedOut = reply.state === "logged-out";
  const key = keyOf(runner, loggedOut ? undefined : model);
  const earlier = stored.outages.at(key).read(workspace);
  const planned = earlier ? retryTime(earlier, now) : 0;
  // Calls that were under way together count as one try.
  const tries = (earlier?.tries ?? 0) + Number(planned <= now);
  const until = loggedOut
    ? now + backOff(30 * MINUTE, tries, 6 * HOUR)
    : (reply.until ?? now + backOff(5 * MINUTE, tries, HOUR));
  const lack = reply.cause.startsWith(NO_CREDIT)
    ? `${reply.cause.replace(/\.$/, "")}. Add credit, or raise the key's limit`
    : `no working login (${reply.cause}). Log in, or name an API key in "env"`;
  const note = loggedOut
    ? `${runner.type} has ${lack}. It is tried again by itself, or at once with "heartbeat resume".`
    : `${runner.type} (${model}) is unavailable, so its work ${hasFallback ? "goes to the fallback" : "waits and uses no attempt"}: ${reply.cause}`;
  stored.outages.at(key).write(workspace, { note, until: Math.max(until, planned), tries, at: now, loggedOut });
  if (loggedOut || tries >= 3 || until - now > 30 * MINUTE) {
    raiseAlert(workspace, `outages/${key}`, {
      kind: hasFallback && !loggedOut ? "alert" : "trouble",
      text: note,
      needsOwner: loggedOut,
    });
  }
}

function endOutage(workspace: Workspace, key: string): void {
  clearAlert(workspace, `outages/${key}`);
  stored.outages.at(key).remove(workspace);
}

/** Lets the runners be tried again whose outage fits `which`. Says how many there were. */
export function endOutages(workspace: Workspace, which: (outage: Stored<"outages">) => boolean = () => true): number {
  const keys = stored.outages.keys(workspace).filter((key) => {
    const outage = stored.outages.at(key).read(workspace);
    return !outage || which(outage);
  });
  for (const key of keys) endOutage(workspace, key);
  return keys.length;
}

/** Lets the runners that lacked a login be tried again. A usage limit still holds until its reset. */
export function retryLogins(workspace: Workspace): void {
  endOutages(workspace, ({ loggedOut, until }) => loggedOut || until === undefined);
}

/** Forgets the outages that nothing has waited to try again, as when their work was cancelled. */
export function forgetIdleOutages(workspace: Workspace): void {
  const now = workspace.now();
  endOutages(workspace, ({ until = now, at = 0 }) => until < now - DAY || isAhead(at, now));
  const keys = stored.outages.keys(workspace).map((key) => `outages/${key}`);
  for (const { key } of readAlerts(workspace))
    if (key.startsWith("outages/") && !keys.includes(key)) forgetAlert(workspace, key);
}
