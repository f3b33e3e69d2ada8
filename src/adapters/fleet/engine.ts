import pg, { type Pool as Connections } from "pg";
import PgBoss from "pg-boss";
import { errnoOf, explain, refuse } from "../../system/error.js";
import { shortName } from "../../system/host-name.js";
import { SECOND } from "../../system/time/duration.js";
import { logOf } from "../../workspace/journal/log.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { createWorkersTable } from "./workers.js";

export type EngineSetting = NonNullable<Settings["engine"]>;

export interface Engine {
  boss: PgBoss;
  connections: Connections;
  /** The queue for work with this tag, made if it is new. */
  queue(tag: string | null): Promise<string>;
  close(): Promise<void>;
}

/** The database's own words. Where every address of a host refuses, Node gives only a code. */
export function describeFailure(workspace: Workspace, error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return workspace.mask(message || errnoOf(error) || "no reason was given").replace(/\.$/, "");
}

function complain(workspace: Workspace, error: unknown): void {
  logOf(workspace).warn({ err: error }, `The engine: ${explain(error)}`);
}

/** Connects at the first query. `patience` is how long connecting, and then each query, may take. */
export function connectionsTo(workspace: Workspace, { url }: EngineSetting, patience = 30 * SECOND): Connections {
  const onError = (error: unknown): void => complain(workspace, error);
  return new pg.Pool({
    connectionString: url,
    max: 3,
    connectionTimeoutMillis: Math.min(patience, 10 * SECOND),
    query_timeout: patience,
  })
    .on("error", onError)
    .on("connect", (client) => client.on("error", onError));
}

export async function openEngine(workspace: Workspace, setting: EngineSetting): Promise<Engine> {
  const connections = connectionsTo(workspace, setting);
  const db = { executeSql: (text: string, values: unknown[]) => connections.query(text, values) };
  const boss = new PgBoss({ db, schedule: false, maintenanceIntervalSeconds: 5 });
  boss.on("error", (error) => complain(workspace, error));
  const close = async (): Promise<void> => {
    await boss.stop({ graceful: false });
    await connections.end();
  };
  try {
    await boss.start();
    await createWorkersTable(connections);
  } catch (error) {
    await close();
    refuse(
      "host",
      `The Postgres engine cannot be reached: ${describeFailure(workspace, error)}.`,
      'Check "engine" in HEARTBEAT.md, and that the database is running.',
    );
  }

  const made = new Map<string, Promise<void>>();
  const queue = async (tag: string | null): Promise<string> => {
    const full = tag === null ? setting.name : `${setting.name}-${shortName(tag)}`;
    made.set(full, made.get(full) ?? boss.createQueue(full));
    await made.get(full)?.catch((error) => {
      made.delete(full);
      throw error;
    });
    return full;
  };
  return { boss, connections, queue, close };
}
