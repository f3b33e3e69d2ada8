import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { delimiter, dirname, isAbsolute } from "node:path";
import { CronPattern } from "croner";
import { refuse } from "../../system/error.js";
import { hashOf } from "../../system/hash.js";
import { ownCommand } from "../../system/installation.js";
import { MINUTE } from "../../system/time/duration.js";
import { cronOptions, type Schedule } from "../../system/time/schedule.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import type { Environment, Workspace } from "../../workspace/workspace.js";
import { launchedCommand } from "./launcher.js";

export type Times = SchedulerEntry["times"];

export interface Scheduler {
  isAvailable(workspace: Workspace): Promise<boolean>;
  /** The files, or the line, that `install` writes, by where they go. */
  render(workspace: Workspace, entry: SchedulerEntry): Record<string, string>;
  /** What is there now for this workspace, or under another name, in the same form. */
  installed(workspace: Workspace, name?: string): Promise<Record<string, string>>;
  install(workspace: Workspace, entry: SchedulerEntry): Promise<void>;
  /** Removes the entry of this name, which a workspace that has moved knows from its record. */
  uninstall(workspace: Workspace, name: string): Promise<void>;
  /** Why an installed entry would still not fire. */
  obstacle(workspace: Workspace): Promise<string | undefined>;
}

// A scheduler gives a job almost no environment. USER is how a CLI finds its login in the keychain.
const RECORDED = ["USER", "LANG", "TZ", "CLAUDE_CONFIG_DIR", "CODEX_HOME", "HEARTBEAT_HOST"];

export function entryName({ dir }: { dir: string }): string {
  return `heartbeat-${hashOf(dir).slice(0, 8)}`;
}

function refuseSchedule(why: string): never {
  const remedy = 'Use one like "*/5 * * * *", or "heartbeat run".';
  return refuse("settings", `"schedule" in HEARTBEAT.md ${why}, which a scheduler cannot do.`, remedy);
}

function patternOf(schedule: Schedule): string {
  if (schedule.kind === "cron")
    return schedule.more ? refuseSchedule("needs more than one cron pattern") : schedule.pattern;
  const minutes = schedule.ms / MINUTE;
  if (Number.isInteger(minutes) && minutes < 60 && 60 % minutes === 0) return `*/${minutes} * * * *`;
  if (minutes % 60 === 0 && 1440 % minutes === 0) return `0 */${minutes / 60} * * *`;
  return refuseSchedule("does not divide an hour or a day evenly");
}

export function timesOf(schedule: Schedule): Times {
  const pattern = patternOf(schedule);
  const fields = new CronPattern(pattern, undefined, cronOptions("UTC"));
  const allowed = (flags: number[], first = 0): number[] | undefined =>
    flags.every(Boolean) ? undefined : flags.flatMap((flag, index) => (flag ? index + first : []));
  const [day, weekday] = [allowed(fields.day, 1), allowed(fields.dayOfWeek)];
  if (/#|\d[LW]|\bL/i.test(pattern) || (day && weekday)) refuseSchedule("picks days in a special way");
  return { minute: allowed(fields.minute), hour: allowed(fields.hour), day, month: allowed(fields.month, 1), weekday };
}

export function recordedEnvironment({ env }: Workspace): Environment {
  const folders = [...(env.PATH ?? "").split(delimiter), dirname(process.execPath), "/usr/bin", "/bin"];
  const PATH = [...new Set(folders.filter((folder) => isAbsolute(folder) && existsSync(folder)))].join(delimiter);
  return {
    PATH,
    USER: userInfo().username,
    ...Object.fromEntries(RECORDED.flatMap((name) => (env[name] ? [[name, env[name]]] : []))),
  };
}

export function entryFor(workspace: Workspace, schedule: Schedule, zone: string): SchedulerEntry {
  const entry = {
    dir: workspace.dir,
    command: launchedCommand(workspace, ownCommand(workspace.dir, "pulse")),
    env: recordedEnvironment(workspace),
    times: timesOf(schedule),
    zone: (schedule.kind === "cron" && schedule.zone) || zone,
  };
  const odd = [...entry.command, ...Object.values(entry.env)].find((word) => /[\p{Cc}\\]/u.test(word));
  if (odd)
    refuse("host", `${JSON.stringify(odd)} has a backslash or a line break, which schedulers misread.`, "Rename it.");
  return entry;
}
