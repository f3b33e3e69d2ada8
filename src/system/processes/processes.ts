import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

/** Process ids are reused, so a process is named by its id and the moment it started. */
export interface ProcessName {
  pid: number;
  started: string;
}

export interface ProcessRow extends ProcessName {
  parent: number;
  group: number;
  command: string;
  isSuspended: boolean;
  environment: () => string;
}

const HAS_PROC = process.platform === "linux";

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "latin1");
  } catch {
    // The process has ended or is someone else's.
    return "";
  }
}

let boot: string | undefined;

function rowFromProc(pid: number): ProcessRow[] {
  const [, command = "", rest = ""] = /^\d+ \((.*)\) (.*)$/s.exec(readProc(`${pid}/stat`)) ?? [];
  const fields = rest.split(" ");
  if (!rest || fields[0] === "Z") return [];
  // The start is counted in ticks since boot, so it needs the boot's own id to be unique.
  boot ??= readProc("sys/kernel/random/boot_id").slice(0, 8);
  const started = `${boot}.${fields[19]}`;
  const environment = (): string => readProc(`${pid}/environ`);
  return [
    {
      pid,
      started,
      parent: Number(fields[1]),
      group: Number(fields[2]),
      command,
      isSuspended: fields[0] === "T",
      environment,
    },
  ];
}

function rowsFromPs(selection: string[]): ProcessRow[] {
  let listing: string;
  try {
    const columns = "pid=,ppid=,pgid=,state=,lstart=,command=";
    listing = execFileSync("/bin/ps", [...selection, "-ww", "-E", "-o", columns], {
      encoding: "utf8",
      env: { LC_ALL: "C", TZ: "UTC" },
      maxBuffer: 1 << 28,
    });
  } catch (error) {
    if ((error as { status?: number }).status === 1) return [];
    throw error;
  }
  return listing.split("\n").flatMap((line) => {
    const [pid, parent, group, state, ...rest] = line.trim().split(/\s+/);
    if (!state || state.startsWith("Z")) return [];
    return {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      started: rest.slice(0, 5).join(".").replaceAll(":", "."),
      command: rest[5]?.split("/").at(-1) ?? "",
      isSuspended: state.startsWith("T"),
      environment: () => `${rest.slice(6).join("\0")}\0`,
    };
  });
}

export function listProcesses(): ProcessRow[] {
  if (!HAS_PROC) return rowsFromPs(["-A"]);
  return readdirSync("/proc").flatMap((name) => (/^\d+$/.test(name) ? rowFromProc(Number(name)) : []));
}

export function nameProcess(pid: number): ProcessName | undefined {
  const [row] = HAS_PROC ? rowFromProc(pid) : rowsFromPs(["-p", String(pid)]);
  return row && { pid, started: row.started };
}

let own: ProcessName | undefined;

export function thisProcess(): ProcessName {
  own ??= nameProcess(process.pid);
  if (!own) throw new Error("The process table cannot be read. Heartbeat needs Linux with /proc, or macOS.");
  return own;
}

export function isAlive({ pid, started }: ProcessName): boolean {
  return nameProcess(pid)?.started === started;
}
