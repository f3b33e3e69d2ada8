import { dollars } from "../../system/text/text.js";
import { backOff, MINUTE } from "../../system/time/duration.js";
import { parseSource } from "../../workspace/source.js";
import type { Status } from "../../workspace/terms.js";
import { closedAs, type Fields, fingerprint, type Item, isOpen, MAX_ATTEMPTS } from "../format/item.js";
import { placeProblem, type Queue } from "../format/parse.js";

export interface EffectiveStatus {
  status: Status;
  /** Why it is not running, where the status alone does not say. */
  note?: string | undefined;
  /** When the clock alone will change this. */
  until?: number | undefined;
}

export interface StatusContext {
  now: number;
  /** Finds an item in the file or the archive. */
  find(id: string): Item | undefined;
}

/** The open items that wait, directly or not, on a cycle of `after`. */
export function findCycles(queue: Queue): Set<Item> {
  const waitsFor = new Map<Item, number>();
  const dependants = new Map<Item, Item[]>(queue.items.filter(isOpen).map((item) => [item, []]));
  for (const item of dependants.keys()) {
    const lists = item.after.map((id) => dependants.get(queue.byId.get(id) as Item)).filter((list) => !!list);
    for (const list of lists) list.push(item);
    waitsFor.set(item, lists.length);
  }
  const free = [...waitsFor.keys()].filter((item) => waitsFor.get(item) === 0);
  for (const item of free) {
    waitsFor.delete(item);
    for (const next of dependants.get(item) ?? []) {
      const left = (waitsFor.get(next) ?? 0) - 1;
      waitsFor.set(next, left);
      if (left === 0) free.push(next);
    }
  }
  return new Set(waitsFor.keys());
}

function statusFromAfter(item: Item, { find }: StatusContext): EffectiveStatus | undefined {
  const pending: string[] = [];
  for (const id of item.after) {
    const other = find(id);
    const status = other && (closedAs(other) ?? other.status?.name);
    if (!other || other.section === "routines") {
      return { status: "blocked", note: `It comes after "${id}", and no item has that id. Correct its "after".` };
    }
    if (status === "failed" || status === "cancelled") {
      const fate = status === "failed" ? "failed" : "was cancelled";
      return { status: "blocked", note: `It comes after ${id}, which ${fate}. Retry that, or take it out of "after".` };
    }
    if (status !== "done") pending.push(id);
  }
  return pending.length > 0 ? { status: "waiting", note: `It comes after ${pending.join(", ")}.` } : undefined;
}

export function effectiveStatus(item: Item, circumstances: StatusContext, cycles: Set<Item>): EffectiveStatus {
  const closed = closedAs(item);
  if (closed) return { status: closed };
  const answered = item.status?.name === "blocked" && item.step?.asked && item.step.asked !== fingerprint(item);
  const stated = answered ? "ready" : (item.status?.name ?? "ready");
  const [problem] = item.problems;
  if (problem) return { status: "blocked", note: placeProblem(problem) };
  // A proposed mute or gate is a question, never work for an agent.
  if (/^(mute|gate)$/.test(parseSource(item.source)?.kind ?? "")) return { status: "review" };
  if (stated === "running" && item.status?.host) return { status: stated, note: `On ${item.status.host}.` };
  if (stated !== "ready" && stated !== "waiting") return { status: stated };
  if (cycles.has(item)) return { status: "blocked", note: 'Its "after" leads into a cycle. Remove one link of it.' };

  const behind = statusFromAfter(item, circumstances);
  if (behind) return behind;
  const until = Math.max(item.at ?? 0, item.status?.until ?? 0);
  if (until > circumstances.now) return { status: "waiting", until };
  if (stated === "waiting" && until === 0 && item.after.length === 0) {
    return { status: "waiting", note: "It is parked until its status line is removed." };
  }
  if (!item.run && item.budget !== null && item.cost >= item.budget) {
    return { status: "blocked", note: `Its budget of ${dollars(item.budget)} is spent. Raise "budget" to go on.` };
  }
  return { status: "ready" };
}

/** The status that follows a failed attempt: a short wait, a longer one, and then the owner's turn. */
export function afterFailure(attempts: number, now: number): NonNullable<Fields["status"]> {
  if (attempts >= MAX_ATTEMPTS) return { name: "failed" };
  return { name: "waiting", until: now + backOff(5 * MINUTE, attempts, 30 * MINUTE, 6) - (now % MINUTE) };
}
