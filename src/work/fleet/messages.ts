import { createHash } from "node:crypto";
import type { StampedItem } from "../../queue/format/item.js";
import type { Job, Outcome } from "../../workspace/state/shapes.js";
import { refuseNewer, STATE_VERSION } from "../../workspace/state/state.js";

/** What a worker is sent. It names no runner and holds no key: a worker uses its own. */
export interface FleetJob {
  job: Job;
  item: StampedItem;
  reservation?: { call: string; amount: number; model: string } | undefined;
  /** A hash of the workspace's files. A worker that has seen it need not fetch. */
  files: string;
}

export interface FleetResult {
  outcome: Outcome;
  transcript?: string | undefined;
  /** The worker's runner is out, so the writer should send no more such work for now. */
  outage?: { cause: string; until?: number | undefined } | undefined;
}

/** The same for each try to send a run, so that sending twice queues it once. */
export function jobId({ run }: Pick<Job, "run">): string {
  const digits = createHash("sha256").update(run).digest("hex");
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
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
