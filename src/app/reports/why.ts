import { readPredicate } from "../../adapters/predicates/discover.js";
import { readCalls, totalCost } from "../../queue/budget/spending.js";
import { itemFinder } from "../../queue/store/archive.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { detailOf, isoTime, noSuchItem } from "../../queue/views/items.js";
import type { ItemDetail } from "../../queue/views/views.js";
import { type WaitingFinding, waitingFindings } from "../../queue/views/waiting-findings.js";
import { DAY } from "../../system/time/duration.js";
import { describeEvent, type Entry } from "../../workspace/journal/events.js";
import { countFates, type Fate } from "../../workspace/journal/fates.js";
import { ofType, readJournal, readMentions } from "../../workspace/journal/journal.js";
import type { Workspace } from "../../workspace/workspace.js";

/** A journal entry with its time in ISO 8601, and a line that says it in words. */
type StoryEntry = Omit<Entry, "at"> & { at: string | null; line: string; evidence?: string; transcript?: string };

export interface Story {
  subject: string;
  item: ItemDetail | null;
  entries: StoryEntry[];
  /** Of the item's own runs, or of triage for the predicate. */
  cost: number;
  /** For a predicate: what became of its findings, and those that still wait. */
  fates?: Record<Fate, number>;
  waiting?: WaitingFinding[];
}

function toStory(entries: Entry[]): StoryEntry[] {
  const unique = new Map(entries.map((entry) => [JSON.stringify(entry), entry]));
  return [...unique.values()]
    .sort((a, b) => a.at - b.at)
    .map((entry) => ({ ...entry, at: isoTime(entry.at), line: describeEvent(entry, false) }));
}

function entriesOfItem(workspace: Workspace, id: string, mentions: Entry[]): Entry[] {
  const own = mentions.filter(
    (entry) =>
      ("item" in entry && entry.item === id) ||
      ("items" in entry && entry.items.includes(id)) ||
      ("routine" in entry && entry.routine === id),
  );
  const findings = new Set(ofType(own, "verdict").map(({ finding }) => finding));
  const containing = Array.from(findings, (finding) => JSON.stringify(finding).slice(1));
  const evidence =
    findings.size > 0
      ? readJournal(workspace, { types: ["finding"], containing }).filter(({ finding }) => findings.has(finding))
      : [];
  const raised = ofType(own, "queued").find(({ source }) => source);
  const end = ofType(own, "finished").findLast(({ status }) => status === "done")?.at;
  const folded = raised ? readJournal(workspace, { since: raised.at, until: end, types: ["folded"] }) : [];
  const runs = ofType(mentions, "finished").filter(({ source }) => source?.startsWith(`routine/${id}:`));
  return [...evidence, ...own, ...runs, ...folded.filter(({ into }) => into === raised?.source)];
}

/** The story of an item, or the last 30 days of a predicate or a source of events. */
export async function whyOf(workspace: Workspace, subject: string): Promise<Story> {
  const isItem = itemFinder(workspace, readSnapshot(workspace).queue)(subject) !== undefined;
  const mentions = readMentions(workspace, subject);
  const entries = entriesOfItem(workspace, subject, mentions);
  // A quiet routine's run and a deleted item live on in the journal alone.
  if (isItem || entries.length > 0) {
    const item = isItem ? await detailOf(workspace, subject, mentions) : null;
    return { subject, item, entries: toStory(entries), cost: item?.cost ?? totalCost(ofType(entries, "cost")) };
  }
  const since = workspace.now() - 30 * DAY;
  const names = [subject.replace(/^predicates\//, ""), `${subject}.sh`, `event/${subject}`];
  const history = readJournal(workspace, { since, types: ["predicate", "finding", "verdict", "folded"] }).filter(
    ({ predicate }) => names.includes(predicate),
  );
  const waiting = waitingFindings(workspace).filter(({ predicate }) => names.includes(predicate));
  if (history.length + waiting.length === 0 && !names.some((name) => readPredicate(workspace, name)))
    throw noSuchItem(subject);
  const shares = readCalls(workspace, since).map(({ cost, predicates = [] }) => ({
    cost: (cost * predicates.filter((name) => names.includes(name)).length) / (predicates.length || 1),
  }));
  return {
    subject,
    item: null,
    entries: toStory(history),
    cost: totalCost(shares),
    fates: countFates(history, waiting.length),
    waiting,
  };
}
