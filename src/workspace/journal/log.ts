import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { type Logger, pino } from "pino";
import { stateFolder } from "../state/state.js";
import type { Workspace } from "../workspace.js";
import { describeEvent } from "./events.js";

const loggers = new WeakMap<Workspace, Logger>();

/** Written at once and line by line, because every stage is short-lived and may be killed. */
export function logOf(workspace: Workspace): Logger {
  const stamp = (): string => new Date(workspace.now()).toISOString();
  const write = (line: string): void => {
    try {
      appendFileSync(join(stateFolder(workspace, "logs"), `${stamp().slice(0, 10)}.log`), workspace.mask(line));
    } catch {
      // A full disk is reported by the write that matters; the log must not get in its way.
    }
  };
  const logger =
    loggers.get(workspace) ?? pino({ base: { pid: process.pid }, timestamp: () => `,"time":"${stamp()}"` }, { write });
  loggers.set(workspace, logger);
  return logger;
}

/** The same workspace, with each of its events also written to the log. */
export function withLog(workspace: Workspace): Workspace {
  const log = logOf(workspace);
  const logged: Workspace = {
    ...workspace,
    onEvent: (entry) => {
      const level = entry.type === "notice" && entry.kind === "trouble" ? "warn" : "info";
      log[level]({ event: entry.type, item: "item" in entry ? entry.item : undefined }, describeEvent(entry));
      workspace.onEvent?.(entry);
    },
  };
  return logged;
}
