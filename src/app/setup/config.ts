import { changeSettings } from "../../queue/store/change-queue.js";
import { SHORT_FOR, setSetting } from "../../queue/store/set-setting.js";
import { HeartbeatError, refuse } from "../../system/error.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { decodeText } from "../../system/text/encoding.js";
import { formatDuration } from "../../system/time/duration.js";
import { QUEUE_FILE, readQueueBytes } from "../../workspace/queue-file.js";
import { readFrontMatter } from "../../workspace/settings/front-matter.js";
import { DEFAULT_SCHEDULE, readSettings, SETTING_NAMES } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

function pathOf(key: string): string[] {
  // A model's name may have dots in it.
  const price = /^prices\.(.+?)(?:\.(input|output|cached))?$/.exec(key);
  const path = price ? ["prices", ...price.slice(1).filter(Boolean)] : key.replace(/\[(\d+)\]/g, ".$1").split(".");
  if (path.some((step) => step === "" || step === "__proto__"))
    refuse("usage", `"${key}" is not the name of a setting.`, "Write it like budget.day.");
  return path;
}

function refuseUnknown([name = ""]: string[]): void {
  if (!SETTING_NAMES.includes(name)) refuse("usage", `"${name}" is not a setting.`, didYouMean(name, SETTING_NAMES));
}

function validate(workspace: Workspace, text: string, keys: string[]): void {
  let warnings: string[];
  try {
    ({ warnings } = readSettings(workspace, text));
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    const problem = error.problem.replace(/^\S+:\d+: /, "");
    const isOwn = keys.some((key) => problem.split(/[. ]/)[0] === pathOf(key)[0]);
    if (!isOwn) refuse("settings", `Nothing was changed. ${error.problem}`, "Set that too, in the same command.");
    refuse("usage", `Nothing was changed: ${problem}`, error.remedy.includes(".env") ? error.remedy : "");
  }
  for (const warning of warnings) {
    const [, said = "", unknown = ""] = /: ("(.*?)" is not a setting.*)/.exec(warning) ?? [];
    const [found, dotted] = [`${unknown}.`.replace(".0.", "."), keys.map((key) => `${key}.`.replace(".0.", "."))];
    if (dotted.some((key) => key.startsWith(found) || found.startsWith(key)))
      refuse("usage", `Nothing was changed: ${said}`);
  }
}

/**
 * Sets settings by their dotted names, such as { "budget.day": 2 }, in one commit; undefined removes one. Nothing is
 * written unless the result is valid, so a `${NAME}` must be in `workspace.env`. Says whether the file changed.
 */
export function setSettings(workspace: Workspace, values: Record<string, unknown>): Promise<boolean> {
  const keys = Object.keys(values);
  const set = keys.filter((key) => values[key] !== undefined);
  for (const key of set) refuseUnknown(pathOf(key));
  return changeSettings(workspace, `${set.length > 0 ? "Set" : "Unset"} ${keys.join(", ")}`, (before) => {
    const after = keys.reduce((text, key) => setSetting(text, pathOf(key), values[key]), before);
    validate(workspace, after, set);
    return after;
  });
}

/** The defaults, as one would type them. */
function defaults(workspace: Workspace): object {
  const { settings } = readSettings(workspace, "");
  const { hour, minute } = settings.digest.at;
  return {
    ...settings,
    runner: settings.runner.type,
    schedule: DEFAULT_SCHEDULE,
    timeout: formatDuration(settings.timeout),
    digest: { at: [hour, minute].map((part) => String(part).padStart(2, "0")).join(":") },
  };
}

function valueAt(data: unknown, [step, ...rest]: string[], name = ""): unknown {
  if (step === undefined) return data === "" ? undefined : data;
  if (typeof data === "string") return step === SHORT_FOR[name] ? valueAt(data, rest, step) : undefined;
  const owner = Object(name === "notify" && step === "0" ? [data].flat() : data);
  return Object.hasOwn(owner, step) ? valueAt(owner[step], rest, step) : undefined;
}

/** A setting as it is written, so with no secret filled in, or else its default. With no key, all that are written. */
export function getSetting(workspace: Workspace, key?: string): unknown {
  const { data } = readFrontMatter(decodeText(readQueueBytes(workspace), QUEUE_FILE).text, QUEUE_FILE);
  if (key === undefined) return data;
  const path = pathOf(key);
  const value = valueAt(data, path) ?? valueAt(defaults(workspace), path);
  if (value === undefined) refuseUnknown(path);
  return value;
}
