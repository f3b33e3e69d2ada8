import * as z from "zod";
import { MINUTE } from "../../system/time/duration.js";
import { parseSchedule } from "../../system/time/schedule.js";
import { parseHours, parseTimeOfDay } from "../../system/time/time-of-day.js";
import { readZone } from "../../system/time/zone-name.js";
import { QUEUE_FILE } from "../queue-file.js";
import type { Workspace } from "../workspace.js";
import { channels } from "./channel-settings.js";
import { checkFrontMatter, readFrontMatter } from "./front-matter.js";
import { fallback, prices, runner, tier } from "./runner-settings.js";
import {
  checked,
  duration,
  flag,
  keys,
  money,
  parsed,
  shortFor,
  webAddress,
  wholeNumber,
  wordList,
} from "./setting-types.js";
import { serve, sources } from "./source-settings.js";

export const FILE_VERSION = 2;
export const DEFAULT_SCHEDULE = "*/5 * * * *";

const plainName = checked("a name of letters, digits, - and _", (typed) => /^\w[\w-]*$/.exec(typed)?.[0]);

const settingsSchema = keys({
  version: checked(
    `a format that this heartbeat knows; it reads up to version ${FILE_VERSION}, so upgrade it`,
    (typed) => [1, FILE_VERSION].find((known) => known === Number(typed)),
  ).optional(),
  /** `decodeText` has acted on it before the settings are read. */
  encoding: z.string().optional(),
  timezone: checked("a time zone such as Europe/Zurich", readZone).default(
    () => Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC",
  ),
  schedule: parsed(parseSchedule).prefault(DEFAULT_SCHEDULE),
  runner: runner.prefault("rules"),
  fallback: fallback.optional(),
  prices: prices.default({}),
  triage: tier,
  tick: tier,
  reflect: tier,
  budget: shortFor("day", keys({ hour: money.optional(), day: money.default(5), month: money.optional() })).prefault(
    {},
  ),
  limits: keys({ callsPerHour: wholeNumber(0).default(60), callsPerDay: wholeNumber(0).default(200) }).prefault({}),
  concurrency: wholeNumber(1).default(2),
  timeout: duration.default(30 * MINUTE),
  activeHours: parsed(parseHours).optional(),
  digest: shortFor("at", keys({ at: parsed(parseTimeOfDay).prefault("08:00") })).prefault({}),
  notify: channels.default([]),
  ping: webAddress.optional(),
  sources: sources.default({}),
  serve: serve.prefault({}),
  sync: shortFor("remote", keys({ remote: plainName.default("origin") })).optional(),
  engine: keys({
    type: z.literal("postgres"),
    url: z.string(),
    /** Keeps apart the workspaces that share a database. */
    name: plainName.default("heartbeat"),
    /** How long past its timeouts a job's lease lasts. */
    grace: duration.default(MINUTE),
    /** How long a worker may be silent, and how long a job waits for a worker that is not there. */
    lostAfter: duration.refine((ms) => ms >= 2000, "It must be 2s or more.").default(2 * MINUTE),
  }).optional(),
  env: wordList.default([]),
  sandbox: flag.default(false),
});

export const SETTING_NAMES = Object.keys(settingsSchema.shape);

/** Only a machine that runs work and sends messages needs the secrets in these. */
const FOR_HOSTS = ["runner", "fallback", "triage", "tick", "reflect", "notify", "ping", "sources", "serve", "engine"];

export type Settings = z.infer<typeof settingsSchema>;

export function readSettings(workspace: Workspace, text: string): { settings: Settings; warnings: string[] } {
  const source = readFrontMatter(text, QUEUE_FILE);
  const { value, warnings } = checkFrontMatter(
    source,
    settingsSchema,
    workspace.env,
    workspace.isPassive ? FOR_HOSTS : [],
  );
  return { settings: value, warnings };
}
