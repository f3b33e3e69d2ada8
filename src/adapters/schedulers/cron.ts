import { refuse } from "../../system/error.js";
import { findProgram } from "../../system/processes/find-program.js";
import { listProcesses } from "../../system/processes/processes.js";
import { shellQuote } from "../../system/text/text.js";
import { succeeded } from "../../workspace/run-program.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { entryName, type Scheduler } from "./entry.js";
import { hostCommand, refusalOf, tryHostCommand } from "./host-command.js";

/** Debian's cron refuses a longer command, and others cut it short in silence. */
const LONGEST_COMMAND = 990;

function field(values: number[] | undefined, size: number): string {
  const step = values?.[1] ?? 0;
  const isEven =
    step > 0 && values?.length === Math.ceil(size / step) && values.every((value, index) => value === index * step);
  return isEven ? `*/${step}` : (values?.join(",") ?? "*");
}

function lineOf(entry: SchedulerEntry): string {
  const { minute, hour, day, month, weekday } = entry.times;
  const variables = Object.entries(entry.env).map(([name, value]) => `${name}=${shellQuote(value)}`);
  // To cron, a bare % ends the command.
  const command = `${[...variables, ...entry.command.map(shellQuote)].join(" ").replaceAll("%", "\\%")} # ${entryName(entry)}`;
  if (Buffer.byteLength(command) > LONGEST_COMMAND) {
    const remedy =
      "Install with a shorter one, such as: PATH=$HOME/.local/bin:/usr/local/bin:/usr/bin:/bin $(command -v heartbeat) install";
    refuse("host", "With this PATH the entry is too long for cron.", remedy);
  }
  return `${field(minute, 60)} ${field(hour, 24)} ${[day, month, weekday].map((values) => values?.join(",") ?? "*").join(" ")} ${command}`;
}

async function readTable(workspace: Workspace): Promise<string[]> {
  const run = await tryHostCommand(workspace, ["crontab", "-l"]);
  // Any other failure must not pass for an empty table, or writing it back would wipe the owner's entries.
  if (/no crontab for|can't open .*No such file/i.test(run.stderr)) return [];
  if (!succeeded(run.ending)) throw refusalOf(["crontab", "-l"], run);
  if (run.stdout.includes("\ufffd"))
    refuse(
      "host",
      "The crontab is not UTF-8, so it was left alone.",
      'Add the line from "heartbeat install --print" by hand.',
    );
  return run.stdout === "" ? [] : run.stdout.replace(/\n$/, "").split("\n");
}

function isNamed(name: string, line: string): boolean {
  return line.trimEnd().endsWith(` # ${name}`);
}

async function replaceEntry(workspace: Workspace, name: string, lines: string[]): Promise<void> {
  const table = await readTable(workspace);
  const place = table.findIndex((line) => isNamed(name, line));
  const changed = table.filter((line) => !isNamed(name, line)).toSpliced(place < 0 ? table.length : place, 0, ...lines);
  if (changed.join("\n") !== table.join("\n"))
    await hostCommand(workspace, ["crontab", "-"], changed.map((line) => `${line}\n`).join(""));
}

export const cron: Scheduler = {
  isAvailable: async ({ env, dir }) => findProgram("crontab", env.PATH, dir) !== undefined,
  render: (_, entry) => ({ crontab: `${lineOf(entry)}\n` }),
  async installed(workspace, name = entryName(workspace)): Promise<Record<string, string>> {
    const ours = (await cron.isAvailable(workspace))
      ? (await readTable(workspace)).filter((line) => isNamed(name, line))
      : [];
    return ours.length > 0 ? { crontab: `${ours.join("\n")}\n` } : {};
  },
  install: (workspace, entry) => replaceEntry(workspace, entryName(entry), [lineOf(entry)]),
  uninstall: (workspace, name) => replaceEntry(workspace, name, []),
  async obstacle() {
    // On macOS the daemon starts on demand.
    const runs =
      process.platform !== "linux" || listProcesses().some(({ command }) => /^(cron|crond|fcron)$/.test(command));
    return runs ? undefined : 'No cron daemon is running. Start it, for example with "service cron start".';
  },
};
