import { setTimeout as sleep } from "node:timers/promises";
import { listProcesses, type ProcessName, type ProcessRow } from "./processes.js";

/** Every child carries this variable, so that it can be found after it left its group or lost its parent. */
export const TAG_VARIABLE = "HEARTBEAT_RUN";

const GRACE_MS = 2000;

export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended already.
  }
}

function membersOf(tag: string, roots: ProcessName[]): ProcessRow[] {
  const rows = listProcesses().filter((row) => row.pid !== process.pid);
  const members = rows.filter(
    (row) =>
      roots.some((root) => root.pid === row.pid && root.started === row.started) ||
      row.environment().includes(`${TAG_VARIABLE}=${tag}`),
  );
  // The loop also visits the members that it adds.
  for (const { pid } of members) {
    members.push(...rows.filter((row) => (row.parent === pid || row.group === pid) && !members.includes(row)));
  }
  return members;
}

/** Ends every process whose tag starts with `tag`, with `root` and all their descendants. Says how many. */
export async function endTree(tag: string, root?: ProcessName): Promise<number> {
  let members = membersOf(tag, root ? [root] : []);
  const found = members.length;
  for (const { pid } of members) signalProcess(pid, "SIGTERM");
  for (let waited = 0; members.length > 0 && waited < 2 * GRACE_MS; waited += 50) {
    await sleep(50);
    members = membersOf(tag, members);
    if (waited >= GRACE_MS) for (const { pid } of members) signalProcess(pid, "SIGKILL");
  }
  return found;
}

/** Sends SIGCONT to a suspended process and to its children, such as a git that was suspended with it. */
export function resumeIfSuspended(pid: number): boolean {
  const suspended = listProcesses().filter(({ isSuspended }) => isSuspended);
  const family = suspended.filter((row) => row.pid === pid);
  for (const member of family) family.push(...suspended.filter(({ parent }) => parent === member.pid));
  for (const member of family) signalProcess(member.pid, "SIGCONT");
  return family.length > 0;
}
