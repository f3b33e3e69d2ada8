import type { Edit, NewItem } from "../queue/format/edit.js";
import { type Fields, fingerprint, type Item, isOpen, type StampedItem } from "../queue/format/item.js";
import { openItem, type Queue } from "../queue/format/parse.js";
import { afterFailure } from "../queue/readiness/effective-status.js";
import { childrenOf, lineageOf } from "../queue/readiness/origin.js";
import type { Change } from "../queue/store/change-queue.js";
import { clip, oneLine } from "../system/text/text.js";
import { backOff, DAY, MINUTE } from "../system/time/duration.js";
import { parseMoment } from "../system/time/moment.js";
import { operationEvent } from "../workspace/journal/events.js";
import { DEFAULT_AGENT } from "../workspace/settings/profiles.js";
import { formatSource, routineOf } from "../workspace/source.js";
import type { Dispatch, OfferedItem } from "../workspace/state/shapes.js";
import type { Operation } from "./operations.js";

const MAX_CHILDREN = 8;
const MAX_DEPTH = 2;

export interface Context {
  queue: Queue;
  now: number;
  by: string;
  agents: string[];
  find(id: string): Item | undefined;
  newId(): string;
  dispatchOf(item: Item): Dispatch | undefined;
}

export interface Plan extends Change {
  dispatches: Map<string, Omit<Dispatch, "fingerprint">>;
}

/** What one operation comes to. A string says why it was refused. */
type Effect =
  { fields?: Partial<Fields>; edits?: Edit[]; dispatches?: [string, Omit<Dispatch, "fingerprint">][] } | string;

function agentOr(name: string | null | undefined, { agents }: Context): string {
  return agents.find((agent) => agent === name) ?? DEFAULT_AGENT;
}

/** The wait grows each time an item is put off, so that asking again and again cannot become a habit. */
function putOff(item: StampedItem, wish: string | null | undefined, reason: string, context: Context): Effect {
  const times = (context.dispatchOf(item)?.putOff ?? 0) + 1;
  let wished = 0;
  try {
    wished = Math.min(parseMoment(wish ?? "", context.queue.zone, context.now), context.now + 366 * DAY);
  } catch {
    // With no time that can be read, the back-off alone decides.
  }
  const until = Math.ceil(Math.max(wished, context.now + backOff(15 * MINUTE, times)) / MINUTE) * MINUTE;
  return { fields: { status: { name: "waiting", until }, result: reason }, dispatches: [[item.id, { putOff: times }]] };
}

function split(item: StampedItem, children: NonNullable<Operation["children"]>, context: Context): Effect {
  if (children.length < 2 || children.length > MAX_CHILDREN) return `a split has 2 to ${MAX_CHILDREN} children`;
  if (lineageOf(item, context.find).length > MAX_DEPTH) return `splits go at most ${MAX_DEPTH} deep`;
  if (childrenOf(item, context.find).length > 0) return "it has been split before";
  if (children.some(({ after }, index) => after?.some((n) => !Number.isInteger(n) || n < 1 || n > index))) {
    return "a child can only come after an earlier one";
  }
  const ids = children.map(() => context.newId());
  const items = children.map(
    (child, index): NewItem => ({
      id: ids[index] ?? "",
      title: clip(child.title, 300),
      prompt: clip(child.prompt ?? "", 20_000),
      priority: item.priority,
      // The owner's choice of agent binds the steps too: it may be what limits their tools.
      agent: item.agent ?? agentOr(child.agent, context),
      after: (child.after ?? [index]).flatMap((number) => ids[number - 1] ?? []),
      repo: item.repo,
      host: item.host,
      budget: item.budget === null ? null : (item.budget - item.cost) / children.length,
      source: formatSource({ kind: "split", name: item.id, key: String(index + 1) }),
    }),
  );
  return {
    fields: { after: [...item.after, ...ids], status: null, attempts: 0, result: null },
    edits: items.map((child) => ({ op: "add", item: child })),
    dispatches: items.map(({ id, agent }) => [id, { agent: agent ?? undefined, rank: context.now }]),
  };
}

function merge(item: StampedItem, into: string | null | undefined, closing: Set<string>, { queue }: Context): Effect {
  const target = openItem(queue, into ?? "");
  if (!target || target === item || closing.has(target.id))
    return "it can only be merged into another item that stays open";
  if (target.run || target.step || !["ready", "waiting"].includes(target.status?.name ?? "ready"))
    return `${target.id} takes no more text`;
  // Text must not slip past a check, or into an item that needs no yes, by way of a merge.
  const origin = ({ source }: Item): string | undefined => source?.split(":", 1)[0];
  if (item.repo !== target.repo || (item.verify && item.verify !== target.verify) || origin(item) !== origin(target)) {
    return "the two differ in repo, check or origin";
  }
  if (queue.items.some((other) => isOpen(other) && other.after.includes(item.id))) return "other items come after it";
  const addToPrompt = [`Merged from ${item.id}: ${item.title}`, item.prompt].filter(Boolean).join("\n");
  const priority = item.priority < target.priority ? { priority: item.priority } : {};
  return {
    fields: { status: { name: "cancelled" }, result: `Merged into ${target.id}.` },
    edits: [{ op: "set", item: target, fields: priority, addToPrompt }],
  };
}

function effectOf(
  operation: Operation,
  item: StampedItem,
  rank: number,
  closing: Set<string>,
  context: Context,
): Effect {
  const reason = oneLine(operation.reason ?? "No reason was given.", 300);
  switch (operation.op) {
    case "dispatch": {
      const brief = clip(operation.brief ?? "", 4000) || undefined;
      return { dispatches: [[item.id, { agent: item.agent ?? agentOr(operation.agent, context), brief, rank }]] };
    }
    case "defer":
      return putOff(item, operation.until, reason, context);
    case "split":
      return split(item, operation.children ?? [], context);
    case "merge":
      return merge(item, operation.into, closing, context);
    case "ask": {
      if (!operation.question?.trim()) return "there is no question";
      const step = { next: "work", asked: fingerprint(item) } as const;
      return { fields: { status: { name: "blocked" }, step, result: clip(operation.question, 1000) } };
    }
    case "cancel":
      return { fields: { status: { name: "cancelled" }, result: reason } };
  }
}

/** The offered items that are still as the model saw them. The owner's edit, tick or deletion comes first. */
function unchanged(offered: OfferedItem[], queue: Queue): StampedItem[] {
  const state = (item: OfferedItem): string => JSON.stringify([fingerprint(item), item.status]);
  return offered.flatMap((seen) => {
    const item = openItem(queue, seen.id);
    return item && state(item) === state(seen) ? item : [];
  });
}

/** The owner has said what a routine does and when. That leaves the tick the agent and the brief. */
function asDispatch(operation: Operation | undefined, { id }: StampedItem): Operation {
  return operation?.op === "dispatch" ? operation : { op: "dispatch", item: id, reason: "A routine runs as written." };
}

export function planOperations(operations: Operation[], offered: OfferedItem[], context: Context): Plan {
  const plan: Plan = { edits: [], events: [], dispatches: new Map() };
  const closing = new Set(
    operations.filter(({ op }) => ["merge", "cancel", "split"].includes(op)).map(({ item }) => item),
  );
  for (const item of unchanged(offered, context.queue)) {
    const index = operations.findIndex((each) => each.item === item.id);
    const operation = routineOf(item) ? asDispatch(operations[index], item) : operations[index];
    let effect = operation ? effectOf(operation, item, context.now + index, closing, context) : "it was left out";
    let decision = { op: operation?.op ?? "defer", reason: operation?.reason ?? "No reason was given", by: context.by };
    if (typeof effect === "string") {
      const reason = operation ? `The tick's ${operation.op} was refused: ${effect}.` : "The tick left it out.";
      decision = { op: "defer", reason, by: "rule" };
      effect = putOff(item, undefined, reason, context) as Exclude<Effect, string>;
    }
    if (effect.fields) plan.edits.push({ op: "set", item, fields: effect.fields });
    plan.events.push({ type: "operation", item: item.id, title: item.title, ...decision });
    for (const edit of effect.edits ?? []) {
      plan.edits.push(edit);
      if (edit.op === "add")
        plan.events.push({ type: "queued", item: edit.item.id, title: edit.item.title, by: `the split of ${item.id}` });
    }
    for (const [id, dispatch] of effect.dispatches ?? []) plan.dispatches.set(id, dispatch);
  }
  return plan;
}

/** A decision that fails is a failed attempt for each item that it was about. */
export function planFailure(cause: string, offered: OfferedItem[], { queue, now }: Context): Plan {
  const plan: Plan = { edits: [], events: [], dispatches: new Map() };
  const reason = `The tick failed: ${cause}`;
  for (const item of unchanged(offered, queue)) {
    const status = afterFailure(item.attempts + 1, now);
    plan.edits.push({ op: "set", item, fields: { status, attempts: item.attempts + 1, result: reason } });
    plan.events.push(operationEvent(item, status.name === "failed" ? "fail" : "wait", reason));
  }
  return plan;
}
