import { OWNERS_FIELDS } from "../../workspace/terms.js";
import { applyEdits, entryLines } from "../format/edit.js";
import { writeField } from "../format/fields.js";
import { closedAs, type Fields, type Item, isOpen } from "../format/item.js";
import { itemsAndRoutines, parseQueue, type Queue } from "../format/parse.js";
import type { Versions } from "./match-items.js";

const OWNERS = ["title", "prompt", ...OWNERS_FIELDS, "source"] as const;

export interface MergedItem {
  section: Item["section"];
  lines: string[];
  conflict: boolean;
}

const same = (one: unknown, other: unknown): boolean => JSON.stringify(one) === JSON.stringify(other);

/** These change together, so they are merged as one. */
function progressOf(item: Item): Partial<Fields> {
  const closed = closedAs(item);
  const { status, step, attempts, cost, result } = item;
  return { status: closed ? { name: closed } : status, step, attempts, cost, result };
}

/** The side whose progress counts. The owner's cancel wins; then finished work; then the remote's claim. */
function furtherAlong(base: Item | undefined, ours: Item, theirs: Item): Item {
  if (base && same(progressOf(base), progressOf(theirs)))
    return same(progressOf(base), progressOf(ours)) ? theirs : ours;
  if (base && same(progressOf(base), progressOf(ours))) return theirs;
  const weight = (item: Item): number =>
    ({
      cancelled: 3e6,
      done: 2e6,
      open: 2 * item.attempts + Number(item.attempts > 0 && item.status?.name !== "running"),
    })[closedAs(item) ?? "open"];
  return weight(ours) > weight(theirs) ? ours : theirs;
}

function rewritten(
  item: Item,
  queue: Queue,
  update: { title?: string; fields: Partial<Fields>; addToPrompt?: string },
): Omit<MergedItem, "conflict"> {
  const alone = parseQueue(
    `---\nversion: ${queue.version}\n---\n## ${item.section}\n\n${entryLines(queue, item.layout).join("\n")}\n`,
    queue.zone,
  );
  const [own] = itemsAndRoutines(alone) as [Item];
  const edited = applyEdits(alone, [{ op: "set", item: own, ...update }]);
  const [after] = itemsAndRoutines(edited) as [Item];
  return { section: after.section, lines: entryLines(edited, after.layout) };
}

/** Stops an item for the owner. One that is finished or running has nothing left to stop. */
function stopped(progress: Partial<Fields>, result: string): Partial<Fields> {
  const isPast = ["done", "cancelled", "running"].includes(progress.status?.name ?? "");
  return isPast ? {} : { status: { name: "blocked" }, step: null, result };
}

function survivor(base: Item | undefined, item: Item, queue: Queue): MergedItem | undefined {
  const asItIs = { section: item.section, lines: entryLines(queue, item.layout), conflict: false };
  if (!base || (isOpen(item) && !isOpen(base))) return asItIs;
  // Heartbeat itself fills in the agent and the steps of a split, which is no edit of the owner's.
  if (OWNERS.every((name) => name === "agent" || name === "after" || same(base[name], item[name]))) return undefined;
  const fields = stopped(
    progressOf(item),
    "It was deleted on one machine and edited on another. Retry it, or cancel it.",
  );
  return { ...rewritten(item, queue, { fields }), conflict: true };
}

/** One item from its three versions, field by field. Undefined when it is to be gone. */
export function mergeItem(
  { base, ours, theirs }: Versions,
  queues: Record<"base" | "ours" | "theirs", Queue>,
): MergedItem | undefined {
  if (!ours || !theirs)
    return ours ? survivor(base, ours, queues.ours) : theirs && survivor(base, theirs, queues.theirs);
  const text = (item: Item | undefined, queue: Queue): string =>
    item ? [item.section, ...entryLines(queue, item.layout)].join("\n") : "";
  const [was, own, other] = [text(base, queues.base), text(ours, queues.ours), text(theirs, queues.theirs)];
  if (own === was || own === other) return survivor(undefined, theirs, queues.theirs);
  if (other === was) return survivor(undefined, ours, queues.ours);

  const oursChanged = OWNERS.filter(
    (name) => !same(ours[name], theirs[name]) && !(base && same(ours[name], base[name])),
  );
  const taken = oursChanged.filter((name) => base && same(theirs[name], base[name]));
  const clashes = oursChanged.filter((name) => !taken.includes(name));
  const sideOf = (name: (typeof OWNERS)[number]): Item => (taken.includes(name) ? ours : theirs);
  // The lines of one side carry the result, so that its prompt, or a field that cannot be read, stays as typed.
  const carrier = ours.problems.length > 0 && same(ours.prompt, theirs.prompt) ? ours : sideOf("prompt");
  const ahead = furtherAlong(base, ours, theirs);
  const progress = progressOf(ahead);

  const wanted: Partial<Item> = {
    id: ahead.id ?? theirs.id ?? ours.id,
    ...Object.fromEntries(OWNERS.map((name) => [name, sideOf(name)[name]])),
    ...progress,
    ...(clashes.length > 0 &&
      stopped(
        progress,
        `Two machines changed its ${clashes.join(" and ")}. Keep one version in the file, then retry.`,
      )),
  };
  const present: Partial<Item> = { ...carrier, ...progressOf(carrier) };
  const {
    title,
    prompt: _,
    ...fields
  }: Partial<Item> = Object.fromEntries(
    Object.entries(wanted).filter(([name, value]) => !same(value, present[name as keyof Item])),
  );
  const shown = (name: (typeof OWNERS)[number]): string =>
    name === "title" || name === "prompt"
      ? `${name}: ${ours[name]}`
      : writeField(name, ours[name], queues.ours).join("\n") || `no ${name}`;
  const addToPrompt = clashes.length > 0 ? `Another machine's version had:\n${clashes.map(shown).join("\n")}` : "";
  return {
    ...rewritten(carrier, carrier === ours ? queues.ours : queues.theirs, { title, fields, addToPrompt }),
    conflict: clashes.length > 0,
  };
}
