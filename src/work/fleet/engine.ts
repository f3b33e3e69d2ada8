import { createHash } from "node:crypto";
import type { Pool as Connections } from "pg";
import type PgBoss from "pg-boss";
import type { StampedItem } from "../../queue/format/item.js";
import type { Job, Outcome } from "../../queue/progress/job.js";
import { errnoOf, explain, HeartbeatError } from "../../system/error.js";
import { SECOND } from "../../system/time/duration.js";
import { logOf } from "../../workspace/journal/log.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { refuseNewer, STATE_VERSION } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";

export type EngineSetting = NonNullable<Settings["engine"]>;

/** What a worker is sent. It names no runner and holds no key: a worker uses its own. */
export interface FleetJob {
  job: Job;
  item: StampedItem;
  reservation?: { call: string; amount: number; model: string } | undefined;
  /** Stands for the workspace's files. A worker that has seen it need not fetch. */
  files: string;
}

export interface FleetResult {
  outcome: Outcome;
  transcript?: string | undefined;
  /** The worker's runner is out, so the writer should send no more such work for now. */
  outage?: { cause: string; until?: number | undefined } | undefined;
}

export interface Engine {
  boss: PgBoss;
  connections: Connections;
  /** The queue for work with this tag, made if it is new. */
  queue(tag: string | null): Promise<string>;
  close(): Promise<void>;
}

/** The same for each try to send a run, so that sending twice queues it once. */
export function jobId({ run }: Pick<Job, "run">): string {
  return createHash("sha256")
    .update(run)
    .digest("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}

/** As a string, because jsonb cannot hold every text. */
export function pack(value: FleetJob | FleetResult): object {
  return { version: STATE_VERSION, json: JSON.stringify(value) };
}

export function unpack<T extends FleetJob | FleetResult>(packed: unknown): T {
  const { version, json } = packed as { version: number; json: string };
  refuseNewer(version, "A job in the engine");
  return JSON.parse(json);
}

export async function openEngine(workspace: Workspace, { url, name }: EngineSetting): Promise<Engine> {
  const [{ default: Boss }, { default: pg }] = await Promise.all([import("pg-boss"), import("pg")]).catch((error) => {
    if (!errnoOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    throw new HeartbeatError(
      "host",
      "The Postgres engine needs pg-boss, which is not installed.",
      'Install heartbeat from an "npm pack" tarball, without --omit=optional.',
    );
  });
  const complain = (error: unknown): void => logOf(workspace).warn({ err: error }, `The engine: ${explain(error)}`);
  const connections = new pg.Pool({
    connectionString: url,
    max: 2,
    connectionTimeoutMillis: 10 * SECOND,
    query_timeout: 60 * SECOND,
  });
  connections.on("error", complain).on("connect", (client) => client.on("error", complain));
  const db = { executeSql: (text: string, values: unknown[]) => connections.query(text, values) };
  const boss = new Boss({ db, schedule: false, maintenanceIntervalSeconds: 5 }).on("error", complain);
  const close = async (): Promise<void> => {
    await boss.stop({ graceful: false });
    await connections.end();
  };
  try {
    await boss.start();
  } catch (error) {
    await connections.end();
    throw new HeartbeatError(
      "host",
      `The Postgres engine cannot be reached: ${workspace.mask(explain(error)) || errnoOf(error)}.`,
      'Check "engine" in HEARTBEAT.md.',
    );
  }

  const made = new Map<string, Promise<void>>();
  const queue = async (tag: string | null): Promise<string> => {
    const full =
      tag === null
        ? name
        : `${name}-${tag
            .toLowerCase()
            .replace(/\..*/, "")
            .replace(/[^\w-]/g, "_")}`;
    made.set(full, made.get(full) ?? boss.createQueue(full));
    await made.get(full)?.catch((error) => made.delete(full) && Promise.reject(error));
    return full;
  };
  return { boss, connections, queue, close };
}
