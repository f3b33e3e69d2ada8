import type { Pool as Connections } from "pg";
import type PgBoss from "pg-boss";
import { errnoOf, explain, refuse } from "../../system/error.js";
import { shortName } from "../../system/host-name.js";
import { SECOND } from "../../system/time/duration.js";
import { logOf } from "../../workspace/journal/log.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

export type EngineSetting = NonNullable<Settings["engine"]>;

export interface Engine {
  boss: PgBoss;
  connections: Connections;
  /** The queue for work with this tag, made if it is new. */
  queue(tag: string | null): Promise<string>;
  close(): Promise<void>;
}

export async function openEngine(workspace: Workspace, { url, name }: EngineSetting): Promise<Engine> {
  const [{ default: Boss }, { default: pg }] = await Promise.all([import("pg-boss"), import("pg")]).catch((error) => {
    if (!errnoOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    refuse(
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
    refuse(
      "host",
      `The Postgres engine cannot be reached: ${workspace.mask(explain(error)) || errnoOf(error)}.`,
      'Check "engine" in HEARTBEAT.md.',
    );
  }

  const made = new Map<string, Promise<void>>();
  const queue = async (tag: string | null): Promise<string> => {
    const full = tag === null ? name : `${name}-${shortName(tag)}`;
    made.set(full, made.get(full) ?? boss.createQueue(full));
    await made.get(full)?.catch((error) => made.delete(full) && Promise.reject(error));
    return full;
  };
  return { boss, connections, queue, close };
}
