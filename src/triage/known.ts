import { activeMutes, mutedVerdict } from "../adapters/predicates/mutes.js";
import { type Item, idFrom, isOpen } from "../queue/format/item.js";
import { archivedItems } from "../queue/store/archive.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { isThisHost } from "../system/host-name.js";
import { DAY } from "../system/time/duration.js";
import { readJournal } from "../workspace/journal/journal.js";
import type { Finding, Verdict } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";

/** Verdicts for findings that an item already stands for or a mute fits, which cost nothing to give. */
export function knownAlready(
  workspace: Workspace,
  { queue, settings }: Snapshot,
  findings: Finding[],
): Map<Finding, Verdict> {
  const sources = findings.flatMap(({ unremembered, source }) => (unremembered ? source : []));
  const items = [
    ...archivedItems(workspace, queue.zone, sources),
    ...queue.items.filter((item) => !isOpen(item)),
    ...queue.items.filter(isOpen),
  ];
  const latest = new Map(
    items.filter(({ host }) => isThisHost(workspace.env, host)).map((item) => [item.source, item]),
  );
  // Another host may have seen the same thing first and finished it. Each of its items excuses one finding here.
  const ours = settings.sync && readJournal(workspace, { since: workspace.now() - 7 * DAY, types: ["verdict"] });
  const isAnothers = ({ id }: Item): boolean =>
    Boolean(ours && queue.byId.has(id ?? "") && !ours.some(({ item }) => item === id));

  const mutes = activeMutes(workspace);
  const verdicts = new Map<Finding, Verdict>();
  for (const finding of findings) {
    const item = latest.get(finding.source);
    const muted = finding.verdict ? undefined : mutedVerdict(mutes, finding);
    if (muted) verdicts.set(finding, muted);
    const isCovered = item && (isAnothers(item) || (!finding.changed && (isOpen(item) || finding.unremembered)));
    // Its own item, from just before a crash, is no duplicate.
    if (!isCovered || item.id === idFrom(finding.id)) continue;
    verdicts.set(finding, {
      verdict: "handle",
      action: "duplicate",
      item: item.id ?? undefined,
      reason: "An item has the same source",
      by: "rule",
    });
  }
  return verdicts;
}
