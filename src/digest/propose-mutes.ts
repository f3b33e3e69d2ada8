import { activeMutes, fits, formatMute, formOf, type Mute, muteKey } from "../adapters/predicates/mutes.js";
import { closedAs } from "../queue/format/item.js";
import { archivedItems, newIdMaker } from "../queue/store/archive.js";
import { changeQueue, noChange } from "../queue/store/change-queue.js";
import { usableSnapshot } from "../queue/store/snapshot.js";
import { oneLine } from "../system/text/text.js";
import { DAY } from "../system/time/duration.js";
import { type Recorded, recordedFindings } from "../workspace/journal/recorded-findings.js";
import { formatSource } from "../workspace/source.js";
import type { Workspace } from "../workspace/workspace.js";

const LOOK_BACK = 14 * DAY;
const LASTS = 30 * DAY;
const FEWEST_IGNORED = 5;
const LONGEST_PATTERN = 200;
const MOST_A_DAY = 3;

export interface Proposal extends Mute {
  matches: number;
}

/** The words that several forms share at their start and their end, with * between, if those are most of them. */
function patternFor(forms: string[]): string | undefined {
  const [first = [], ...others] = forms.map((form) => form.split(" "));
  const shortest = Math.min(first.length, ...others.map(({ length }) => length));
  const shared = (at: (index: number) => number, most: number): number => {
    let count = 0;
    while (count < most && others.every((words) => words.at(at(count)) === first.at(at(count)))) count++;
    return count;
  };
  const head = shared((index) => index, shortest);
  const tail = shared((index) => -1 - index, shortest - head);
  const whole = others.every(({ length }) => length === head) && first.length === head;
  const pattern = whole
    ? first.join(" ")
    : [...first.slice(0, head), "*", ...first.slice(first.length - tail)].join(" ");
  const isTelling = (whole || head + tail >= Math.max(3, shortest / 2)) && /\p{L}{3}/u.test(pattern);
  return isTelling ? (pattern.length > LONGEST_PATTERN ? `${pattern.slice(0, LONGEST_PATTERN)}*` : pattern) : undefined;
}

function candidatesFrom(forms: string[]): string[] {
  // Forms that are the same come first, as the narrower rule. Then come those that begin alike.
  return [(form: string) => form, (form: string) => form.split(" ", 2).join(" ")].flatMap((keyOf) => {
    const groups = new Map<string, string[]>();
    for (const form of forms) groups.set(keyOf(form), [...(groups.get(keyOf(form)) ?? []), form]);
    return [...groups.values()].flatMap((group) => (group.length >= FEWEST_IGNORED && patternFor(group)) || []);
  });
}

/** Rules for what a model keeps ignoring. None fits any finding on record that was not ignored. */
export function proposalsFrom(findings: Recorded[], active: Mute[], now: number): Proposal[] {
  const until = new Date(now + LASTS).toISOString().slice(0, 10);
  const proposals: Proposal[] = [];
  for (const predicate of new Set(findings.map((finding) => finding.predicate))) {
    const own = findings
      .filter((finding) => finding.predicate === predicate)
      .map((finding) => ({ ...finding, form: formOf(finding) }));
    const isCovered = (form: string): boolean =>
      [...active, ...proposals].some((mute) => mute.predicate === predicate && fits(form, mute.pattern));
    const paidFor = own.filter(
      ({ at, verdict }) => at > now - LOOK_BACK && verdict?.verdict === "ignore" && verdict.by !== "mute",
    );
    for (const pattern of candidatesFrom(paidFor.map(({ form }) => form))) {
      const matched = own.filter(({ form }) => fits(form, pattern));
      const saves = paidFor.filter(({ form }) => fits(form, pattern) && !isCovered(form)).length;
      if (saves >= FEWEST_IGNORED && matched.every(({ verdict }) => verdict?.verdict === "ignore"))
        proposals.push({ predicate, pattern, until, matches: matched.length });
    }
  }
  return proposals.sort((a, b) => b.matches - a.matches);
}

/** Puts each proposal before the owner as an item in review. One that they cancelled is not made again. */
export async function proposeMutes(workspace: Workspace): Promise<void> {
  const now = workspace.now();
  const mutes = activeMutes(workspace);
  // The whole journal is read only once the last two weeks show that there is something to propose.
  if (
    !usableSnapshot(workspace) ||
    proposalsFrom(recordedFindings(workspace, now - LOOK_BACK), mutes, now).length === 0
  )
    return;
  const proposals = proposalsFrom(recordedFindings(workspace), mutes, now);
  await changeQueue(workspace, ({ queue }) => {
    const change = noChange();
    const newId = newIdMaker(workspace, queue);
    for (const proposal of proposals) {
      const source = formatSource({ kind: "mute", name: muteKey(proposal) });
      const earlier = [...queue.items, ...archivedItems(workspace, queue.zone, [source])].filter(
        (item) => item.source === source,
      );
      if (change.edits.length === MOST_A_DAY || earlier.some((item) => closedAs(item) !== "done")) continue;
      const title = `Mute "${oneLine(proposal.pattern, 60)}" from ${proposal.predicate}`;
      const result = `It fits ${proposal.matches} past findings, and all were ignored. # is any number, however high.`;
      const item = {
        id: newId(),
        title,
        source,
        result,
        status: { name: "review" as const },
        prompt: formatMute(proposal),
      };
      change.edits.push({ op: "add", item });
      change.events.push({ type: "queued", item: item.id, title, by: "reflection", source });
    }
    return change;
  });
}
