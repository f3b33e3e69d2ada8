import { withoutCount } from "../adapters/predicates/kinds/findings.js";
import { kindPatterns } from "../adapters/predicates/kinds/kind-pattern.js";
import { activeMutes, fitsMute, formatMute, type Mute, muteKey } from "../adapters/predicates/mutes.js";
import { closedAs } from "../queue/format/item.js";
import { archivedItems, newIdMaker } from "../queue/store/archive.js";
import { changeQueue, noChange } from "../queue/store/change-queue.js";
import { usableSnapshot } from "../queue/store/snapshot.js";
import { oneLine } from "../system/text/text.js";
import { DAY } from "../system/time/duration.js";
import { type Recorded, recordedFindings } from "../workspace/journal/recorded-findings.js";
import { formatSource, withoutKey } from "../workspace/source.js";
import type { Workspace } from "../workspace/workspace.js";

const LOOK_BACK = 14 * DAY;
const LASTS = 30 * DAY;
const FEWEST_IGNORED = 5;
const MOST_A_DAY = 3;

export interface Proposal extends Mute {
  matches: number;
}

/** Rules for what a model keeps ignoring. None fits any finding on record that was not ignored. */
export function proposalsFrom(findings: Recorded[], active: Mute[], now: number): Proposal[] {
  const until = new Date(now + LASTS).toISOString().slice(0, 10);
  const proposals: Proposal[] = [];
  for (const predicate of new Set(findings.map((finding) => finding.predicate))) {
    const own = findings.filter((finding) => finding.predicate === predicate);
    const isCovered = (finding: Recorded): boolean => [...active, ...proposals].some((mute) => fitsMute(mute, finding));
    const paidFor = own.filter(
      ({ at, verdict }) => at > now - LOOK_BACK && verdict?.verdict === "ignore" && verdict.by !== "mute",
    );
    for (const pattern of kindPatterns(paidFor.map(withoutKey).map(withoutCount), FEWEST_IGNORED)) {
      const mute = { predicate, pattern, isKind: true, until };
      const matched = own.filter((finding) => fitsMute(mute, finding));
      const saves = paidFor.filter((finding) => fitsMute(mute, finding) && !isCovered(finding)).length;
      if (saves >= FEWEST_IGNORED && matched.every(({ verdict }) => verdict?.verdict === "ignore"))
        proposals.push({ ...mute, matches: matched.length });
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
      const result = `It fits ${proposal.matches} past findings, and all were ignored. Other words, and numbers outside its ranges, are still judged.`;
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
