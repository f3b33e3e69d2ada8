import type { Pool as Connections } from "pg";

// The workers' signs of life. Only the database's clock is used, so the machines' clocks need not agree.

export interface WorkerSign {
  id: string;
  name: string;
  tags: string[];
  /** The silence after which it counts as dead. By then it has stopped its job itself. */
  lostAfter: number;
  /** Why it cannot take jobs. */
  problem: string | null;
}

export interface WorkerRow extends WorkerSign {
  silentFor: number;
  /** Nobody could give a sign while the database was down, so that time does not count here. */
  isLost: boolean;
}

export async function createWorkersTable(connections: Connections): Promise<void> {
  const { rows } = await connections.query("SELECT to_regclass('pgboss.heartbeat_worker') AS found");
  if (rows[0].found) return;
  // "IF NOT EXISTS" alone fails when two processes start at once.
  await connections.query(`SELECT pg_advisory_xact_lock(hashtext('pgboss.heartbeat_worker'));
    CREATE TABLE IF NOT EXISTS pgboss.heartbeat_worker (id text PRIMARY KEY, engine text NOT NULL, name text NOT NULL,
      tags text[] NOT NULL, lost_after interval NOT NULL, problem text, seen_on timestamptz NOT NULL)`);
}

export async function giveSignOfLife(connections: Connections, engine: string, sign: WorkerSign): Promise<void> {
  await connections.query(
    `INSERT INTO pgboss.heartbeat_worker VALUES ($1, $2, $3, $4, $5::float8 * interval '1 ms', $6, now())
      ON CONFLICT (id) DO UPDATE SET seen_on = now(), problem = $6`,
    [sign.id, engine, sign.name, sign.tags, sign.lostAfter, sign.problem],
  );
}

export async function removeWorker(connections: Connections, id: string): Promise<void> {
  await connections.query("DELETE FROM pgboss.heartbeat_worker WHERE id = $1", [id]);
}

/** Forgets the dead workers that a new one of this name replaces, and any that died a week ago. */
export async function removeDeadWorkers(connections: Connections, engine: string, name: string): Promise<void> {
  await connections.query(
    `DELETE FROM pgboss.heartbeat_worker WHERE engine = $1
      AND greatest(seen_on, pg_postmaster_start_time()) + lost_after < now()
      AND (name = $2 OR seen_on < now() - interval '7 days')`,
    [engine, name],
  );
}

export async function readWorkers(connections: Connections, engine: string): Promise<WorkerRow[]> {
  const { rows } = await connections.query<WorkerRow>(
    `SELECT id, name, tags, problem, extract(epoch FROM lost_after)::float8 * 1000 AS "lostAfter",
      extract(epoch FROM now() - seen_on)::float8 * 1000 AS "silentFor",
      greatest(seen_on, pg_postmaster_start_time()) + lost_after < now() AS "isLost"
      FROM pgboss.heartbeat_worker WHERE engine = $1 ORDER BY name, id`,
    [engine],
  );
  return rows;
}
