import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { routineNamed } from "../../../../queue/readiness/routines.js";
import { itemFinder } from "../../../../queue/store/archive.js";
import { readSnapshot, usableSnapshot } from "../../../../queue/store/snapshot.js";
import { listItems, noSuchItem } from "../../../../queue/views/items.js";
import { readBytes } from "../../../../system/files/files.js";
import { oneLine } from "../../../../system/text/text.js";
import { describeEvent, type Event } from "../../../../workspace/journal/events.js";
import { readJournal } from "../../../../workspace/journal/journal.js";
import { transcriptsOf } from "../../../../workspace/journal/transcript.js";
import { routineOf } from "../../../../workspace/source.js";
import { stored } from "../../../../workspace/state/stored.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { type RunLine, runReader } from "../../../reports/readable-run.js";
import { type Colour, paint, print, warn } from "../../print.js";

const STYLES: Record<RunLine["kind"], [indent: string, colour?: Colour]> = {
  said: ["", "bold"],
  tool: ["", "cyan"],
  output: ["    ", "dim"],
  error: ["    ", "red"],
  text: [""],
};

/** An item's own id, or for a routine that of its latest run. A quiet run has left the file, but not the journal. */
function runNamed(workspace: Workspace, name: string): string | undefined {
  const { queue } = readSnapshot(workspace);
  if (!routineNamed(queue, name)) {
    if (itemFinder(workspace, queue)(name) || transcriptsOf(workspace, name).length > 0) return name;
    throw noSuchItem(name);
  }
  const open = queue.items.findLast((item) => item.section === "queue" && routineOf(item) === name);
  const finished = readJournal(workspace, { types: ["finished"], containing: `routine/${name}:` });
  return open?.id ?? finished.at(-1)?.item;
}

/** Gives what has been added since it was last called: to the latest transcript, and in any that began later. */
function follower(workspace: Workspace, id: string): (isOver: boolean) => RunLine[] {
  const older = transcriptsOf(workspace, id).slice(0, -1);
  const places = new Map<string, { offset: number; read: (text: string) => RunLine[] }>();
  return (isOver) =>
    transcriptsOf(workspace, id)
      .filter((name) => !older.includes(name))
      .flatMap((name, index, names) => {
        const place = places.get(name) ?? { offset: 0, read: runReader() };
        const gap: RunLine[] = index > 0 && !places.has(name) ? [{ kind: "text", text: "" }] : [];
        places.set(name, place);
        const bytes = readBytes(join(workspace.dir, name)) ?? Buffer.alloc(0);
        const end = isOver || index < names.length - 1 ? bytes.length : bytes.lastIndexOf("\n") + 1;
        const text = bytes.subarray(place.offset, end).toString();
        place.offset = end;
        return [...gap, ...(text ? text.replace(/\n$/, "").split("\n").flatMap(place.read) : [])];
      });
}

/** The file shows an outcome a moment before the journal has it. In between, it is in the pending change. */
function endOf(workspace: Workspace, id: string): Event | undefined {
  const pending = (stored.pendingChange.read(workspace)?.events ?? []) as Event[];
  const recorded = readJournal(workspace, { types: ["finished"], containing: `"item":${JSON.stringify(id)}` });
  return [...recorded, ...pending].findLast((event) => event.type === "finished" && event.item === id);
}

/** Prints an item's latest run, and with `follow` goes on until the item ends or needs its owner. */
export async function printRun(
  workspace: Workspace,
  name: string,
  { follow, last, json }: { follow?: boolean | undefined; last: number; json?: boolean | undefined },
): Promise<void> {
  const id = runNamed(workspace, name);
  if (!id) return warn(`${name} has not run on this host yet. "heartbeat tick ${name}" runs it now.`);
  const format = (entry: RunLine): string[] => {
    const [indent, colour] = STYLES[entry.kind];
    return json ? [JSON.stringify(entry)] : entry.text.split("\n").map((text) => indent + paint(colour, text));
  };
  const readNew = follower(workspace, id);
  let told = "";
  for (let isFirst = true; !workspace.signal?.aborted && !process.stdout.destroyed; isFirst = false) {
    // The status is read first, so that nothing can be written between the last read and the end.
    const snapshot = usableSnapshot(workspace);
    const item = snapshot && listItems(workspace, snapshot).find((each) => each.id === id);
    const isOver = Boolean(snapshot) && !["ready", "waiting", "running"].includes(item?.status ?? "");
    const lines = readNew(isOver).flatMap(format);
    print(...(isFirst ? lines.slice(-last) : lines));
    if (isOver || !follow) {
      if (transcriptsOf(workspace, id).length === 0)
        warn(`This host has no run of ${id}. "heartbeat why ${id}" shows what has become of it.`);
      const end = endOf(workspace, id);
      if (item?.status === "running") warn(`${id} is still running. --follow shows the rest as it comes.`);
      else if (!json && end) print("", paint("dim", describeEvent(end)));
      if (!json && item?.move) print(`→ ${item.move}`);
      return;
    }
    const wait = item && item.status !== "running" ? `Waiting for ${id} to start. ${oneLine(item.note ?? "")}` : "";
    if (wait && wait !== told) warn(wait.trim());
    told = wait;
    await sleep(500);
  }
}
