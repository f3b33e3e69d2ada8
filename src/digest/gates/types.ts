// Part of the library's types, so it imports nothing: see src/index.ts.

export interface GateFigures {
  id: string;
  title: string;
  onTrial: boolean;
  /** Slots at which the agent did not have to run. */
  skipped: number;
  /** What those runs would have cost, or null where no run is on record to tell by. */
  saved: number | null;
  checks: number;
  /** How often the agent has agreed with it since its trial began, or null for a gate that is never checked. */
  agreed: number | null;
}
