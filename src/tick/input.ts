import { isOpen, isStamped, type StampedItem } from "../queue/format/item.js";
import { wordsOf } from "../queue/readiness/evidence.js";
import type { NextStep } from "../queue/readiness/next-steps.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { abridge, clip, oneLine } from "../system/text/text.js";
import type { Profile } from "../workspace/settings/profiles.js";
import { routineOf } from "../workspace/source.js";

// With these the request stays under 32 KB at any queue length. Items that find no room come in a later call.
const ROOM = { notes: 4000, agents: 2000, ready: 13_000, others: 2500 };
const MOST_OFFERED = 25;

function sizeOf(value: unknown): number {
  // The data is JSON inside a JSON request, so it is measured as it will travel.
  return Buffer.byteLength(JSON.stringify(JSON.stringify(value).replaceAll("<", "\\u003c")));
}

function asManyAsFit<T, Shown>(values: T[], room: number, show: (value: T) => Shown): Shown[] {
  const shown: Shown[] = [];
  let left = room;
  for (const value of values) {
    left -= sizeOf(show(value));
    if (left < 0 && shown.length > 0) break;
    shown.push(show(value));
  }
  return shown;
}

/** What the owner asks, and apart from that what others wrote. */
function showReady(item: StampedItem): { asked: object; said: object } {
  const { title, asked, evidence, foreignTitle } = wordsOf(item);
  const recurring = routineOf(item) ? true : undefined;
  return {
    asked: {
      title: clip(title, 200),
      prompt: abridge(asked, 1000) || undefined,
      priority: item.priority,
      agent: item.agent ?? undefined,
      repo: item.repo ? clip(item.repo, 100) : undefined,
      checked: item.verify ? true : undefined,
      recurring,
    },
    said: {
      id: item.id,
      title: foreignTitle && clip(foreignTitle, 200),
      source: item.source ? clip(item.source, 60) : undefined,
      // What is decided for a routine is kept, so one run's evidence must not shape it.
      evidence: (!recurring && abridge(evidence, 1000)) || undefined,
      attempts: item.attempts || undefined,
      lastResult: item.result ? clip(item.result, 300) : undefined,
    },
  };
}

/** What the tick is shown, and which of the undecided items that covers. */
export function tickInput(
  { queue }: Snapshot,
  steps: NextStep[],
  undecided: StampedItem[],
  context: { profiles: Profile[]; slots: number; dollarsLeft: number },
): { task: object; data: object; offered: StampedItem[] } {
  const ready = asManyAsFit(undecided.slice(0, MOST_OFFERED), ROOM.ready, showReady);
  const offered = undecided.slice(0, ready.length);
  const others = steps.filter(({ item }) => isStamped(item) && isOpen(item) && !offered.includes(item));
  let notes = clip(queue.notes, ROOM.notes);
  while (sizeOf(notes) > ROOM.notes + 500) notes = clip(notes, Math.floor(notes.length * 0.8));
  const task = {
    notes,
    slots: context.slots,
    dollarsLeft: context.dollarsLeft,
    agents: Object.fromEntries(
      asManyAsFit(context.profiles, ROOM.agents, ({ name, description }) => [name, oneLine(description)]),
    ),
    items: Object.fromEntries(offered.map(({ id }, index) => [id, ready[index]?.asked])),
  };
  const data = {
    ready: ready.map(({ said }) => said),
    others: asManyAsFit(others, ROOM.others, ({ item, status }) => ({
      id: item.id,
      title: oneLine(item.title, 80),
      status,
    })),
  };
  return { task, data, offered };
}
