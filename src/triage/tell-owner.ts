import { gistOf } from "../adapters/predicates/marked-change.js";
import { abridge } from "../system/text/text.js";
import { raiseAlert } from "../workspace/alerts/alerts.js";
import type { Event } from "../workspace/journal/events.js";
import { forReading } from "../workspace/source.js";
import { queueMessage } from "../workspace/state/outbox.js";
import type { Judged } from "../workspace/state/shapes.js";
import { channelNames, DIGEST_ONLY } from "../workspace/terms.js";
import type { Workspace } from "../workspace/workspace.js";

/** Sends a finding to the owner. Gives the journal's record of that, or none if they have been told already. */
export function tellOwner(workspace: Workspace, finding: Judged): Event[] | undefined {
  const { id, predicate, source, verdict, policy, position } = finding;
  const reason = verdict.by === "rule" ? "" : `${verdict.reason}\n`;
  const text = `${predicate}: ${reason}${abridge(forReading(finding), 3000) || "it found something."}`;
  const notice = { kind: "message" as const, text, urgent: policy.priority === "p0", to: channelNames(policy.notify) };
  if (finding.lasting && policy.notify !== DIGEST_ONLY) {
    const alert = { ...notice, needsOwner: true, gist: gistOf(finding.evidence), isWorse: finding.changed };
    return raiseAlert(workspace, `finding/${source}`, alert) ? [] : undefined;
  }
  // The message comes first, under an id of the finding's, so that a crash neither loses it nor queues it twice.
  if (policy.notify !== DIGEST_ONLY)
    queueMessage(workspace, notice, `finding-${String(position).padStart(6, "0")}-${id}`);
  return [{ type: "notice", text, kind: notice.kind }];
}
