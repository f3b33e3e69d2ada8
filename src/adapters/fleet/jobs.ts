import type { Pool as Connections } from "pg";

// Statements on pg-boss's tables, where its own calls fall short. Its fetch hides every error and notes no holder, and
// its complete, fail and cancel act on a job whichever try it has reached. While a job is active, `output` names its worker.

/** One try of a job. */
export interface Try {
  name: string;
  id: string;
  retryCount: number;
}

export interface Taken extends Try {
  data: unknown;
}

export interface JobRow extends Try {
  state: "created" | "retry" | "active" | "completed" | "cancelled" | "failed";
  output: unknown;
  wasStarted: boolean;
  isArchived: boolean;
}

const TRY = 'name, id, retry_count AS "retryCount"';
const THIS_TRY = "name = $1 AND id = $2 AND retry_count = $3";

async function hits(
  connections: Connections,
  sql: string,
  { name, id, retryCount }: Try,
  ...more: unknown[]
): Promise<boolean> {
  return (await connections.query(sql, [name, id, retryCount, ...more])).rowCount === 1;
}

/** Takes the next job, from the earliest of `queues` that has one. */
export async function takeJob(connections: Connections, queues: string[], worker: string): Promise<Taken | undefined> {
  const sql = `UPDATE pgboss.job SET state = 'active', started_on = now(), output = jsonb_build_object('worker', $2::text),
      retry_count = retry_count + (started_on IS NOT NULL)::int
    WHERE name = ANY($1::text[]) AND id = (
      SELECT id FROM pgboss.job WHERE name = ANY($1::text[]) AND state < 'active' AND start_after < now()
      ORDER BY array_position($1::text[], name), priority DESC, created_on, id LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING ${TRY}, data`;
  return (await connections.query<Taken>(sql, [queues, worker])).rows[0];
}

/** A job that this worker was given in a reply that never reached it. */
export async function retakeJob(
  connections: Connections,
  queues: string[],
  worker: string,
): Promise<Taken | undefined> {
  const sql = `UPDATE pgboss.job SET started_on = now()
    WHERE name = ANY($1::text[]) AND state = 'active' AND output->>'worker' = $2 RETURNING ${TRY}, data`;
  return (await connections.query<Taken>(sql, [queues, worker])).rows[0];
}

export function isStillHeld(connections: Connections, job: Try): Promise<boolean> {
  const sql = `SELECT FROM pgboss.job WHERE ${THIS_TRY} AND state = 'active' AND started_on + expire_in > now()`;
  return hits(connections, sql, job);
}

/**
 * Says whether the result was taken. Work that came to its end is taken late too, until the next try has begun.
 * pg-boss deletes a job a week after `completed_on`, read or not, so that date is put off until the writer has read it.
 */
export function completeJob(connections: Connections, job: Try, output: object, hasEnded: boolean): Promise<boolean> {
  const sql = `UPDATE pgboss.job SET state = 'completed', output = $4, completed_on = now() + interval '90 days'
    WHERE ${THIS_TRY} AND (state IN ('active', 'completed') OR state = 'retry' AND $5)`;
  return hits(connections, sql, job, output, hasEnded);
}

export function noteResultRead(connections: Connections, job: Try): Promise<boolean> {
  return hits(connections, `UPDATE pgboss.job SET completed_on = now() WHERE ${THIS_TRY} AND state = 'completed'`, job);
}

/** Ends a dead worker's try, as the end of its lease would. */
export function handOnJob(connections: Connections, job: Try): Promise<boolean> {
  const sql = `UPDATE pgboss.job SET output = NULL,
      state = (CASE WHEN retry_count < retry_limit THEN 'retry' ELSE 'failed' END)::pgboss.job_state,
      completed_on = CASE WHEN retry_count >= retry_limit THEN now() END
    WHERE ${THIS_TRY} AND state = 'active'`;
  return hits(connections, sql, job);
}

/** Cancels a job unless a worker has taken it meanwhile. */
export function withdrawJob(connections: Connections, job: Try): Promise<boolean> {
  const sql = `UPDATE pgboss.job SET state = 'cancelled', completed_on = now() WHERE ${THIS_TRY} AND state < 'active'`;
  return hits(connections, sql, job);
}

/** One query for all the jobs that are out, where pg-boss's own would make one for each. */
export async function readJobs(connections: Connections, ids: string[]): Promise<Map<string, JobRow>> {
  const from = (table: string): string =>
    `SELECT ${TRY}, state::text, output, started_on IS NOT NULL AS "wasStarted", ${table === "archive"} AS "isArchived"
      FROM pgboss.${table} WHERE id = ANY($1::uuid[])`;
  const { rows } = await connections.query<JobRow>(`${from("archive")} UNION ALL ${from("job")}`, [ids]);
  return new Map(rows.map((row) => [row.id, row]));
}

/** The id of the worker that holds a job. Workers of the first release leave none. */
export function holderOf({ state, output }: JobRow): string | undefined {
  return state === "active" ? (output as { worker?: string } | null)?.worker : undefined;
}
