import type { Tier } from "./journal/events.js";

/** One call of a model, whichever runner makes it. */
export interface ModelCall {
  tier: Tier;
  model: string;
  /** The same bytes from call to call, so that the provider can cache them. */
  prefix: string;
  /** The date, and `data` as JSON. */
  tail: string;
  data: unknown;
  /** A JSON Schema for the reply. */
  schema: Record<string, unknown>;
  tools: string[];
  cwd: string;
  /** Dollars. */
  cap: number;
}

/** A CLI's conversation, and the dollars that it has reported for it so far. */
export interface Session {
  id: string;
  spent: number;
}

/** A reply without a cost is booked at its reservation. */
export type Reply = { cost?: number | undefined; usage?: unknown; session?: Session | undefined } & (
  | { state: "answered"; data: unknown; denied?: string[] }
  | { state: "limited"; cause: string; until?: number | undefined }
  | { state: "logged-out"; cause: string }
  | { state: "failed"; cause: string; capped?: boolean; timedOut?: boolean }
  | { state: "stopped" }
);
