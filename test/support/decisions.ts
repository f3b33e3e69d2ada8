import { parseQueue } from "../../src/queue/format/parse.ts";
import { readSettings } from "../../src/workspace/settings/settings.ts";

// Inputs for the pure decisions, with no disk behind them.

export const NOW = Date.parse("2027-01-04T09:00Z");

export const settingsOf = (yaml = "") => readSettings({ env: {} }, `---\ntimezone: UTC\n${yaml}\n---\n`).settings;
export const queueOf = (queue, routines = "") =>
  parseQueue(`## Queue\n\n${queue}\n\n## Routines\n\n${routines}\n`, "UTC");
