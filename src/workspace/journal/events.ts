import type { ProcessName } from "../../system/processes/processes.js";
import { count, dollars, oneLine } from "../../system/text/text.js";
import { withoutKey } from "../source.js";
import type { NoticeKind } from "../state/shapes.js";
import type { Status } from "../terms.js";

export type Tier = "triage" | "tick" | "work" | "reflect" | "doctor" | "predicate";

export const SLOT_FATES = {
  quiet: "its gate was quiet",
  late: "it was too late",
  busy: "the last run was still open",
};

const CHECK_RESULTS = {
  quiet: "neither found anything",
  caught: "both found something",
  needless: "the gate fired, and the agent had nothing to report",
  later: "the agent found something, and a moment later the gate did too",
  missed: "the agent found something that the gate missed",
};

/** Everything that the journal records. */
export type Event =
  | { type: "pulse"; findings: number; broken: number }
  | { type: "predicate"; predicate: string; state: "quiet" | "work" | "broken"; cause?: string | undefined }
  | { type: "finding"; finding: string; predicate: string; source: string; evidence: string }
  /** Output or events that were not judged, because `into`, a source that was raised before, covers them. */
  | { type: "folded"; predicate: string; source: string; into: string; evidence: string; count: number }
  /** A routine's slot for which no run was queued. */
  | { type: "slot"; routine: string; name: string; slot: string; fate: keyof typeof SLOT_FATES }
  /** A routine's run that was compared with its gate. */
  | { type: "check"; routine: string; name: string; run: string; result: keyof typeof CHECK_RESULTS }
  /** A gate was asked for, and the model gave none that could be proposed. */
  | { type: "no-gate"; routine: string; name: string; source: string; state: "declined" | "unusable"; reason: string }
  | { type: "undelivered"; channel: string; text: string; cause: string }
  | {
      type: "verdict";
      finding: string;
      predicate: string;
      verdict: "ignore" | "handle" | "escalate";
      reason: string;
      by: string;
      action?: string | undefined;
      item?: string | undefined;
    }
  | { type: "queued"; item: string; title: string; by: string; source?: string | undefined }
  | { type: "operation"; item: string; title: string; op: string; reason: string; by: string }
  | {
      type: "started";
      run: string;
      item: string;
      title: string;
      attempt: number;
      step: string;
      agent?: string | undefined;
    }
  | {
      type: "finished";
      run: string;
      item: string;
      title: string;
      /** `advanced` is a step that went well with more to come; `quiet` a routine with nothing to report. */
      outcome: "done" | "quiet" | "advanced" | "failed" | "stopped" | "discarded" | "blocked" | "review";
      status: Status;
      summary: string;
      source?: string | undefined;
      transcript?: string | undefined;
    }
  | { type: "move"; item: string; title: string; move: string; text?: string | undefined; via?: string | undefined }
  | {
      type: "call";
      call: string;
      tier: Tier;
      runner: string;
      model: string;
      reserved: number;
      holder: ProcessName;
      item?: string | undefined;
      agent?: string | undefined;
      /** Whom the call serves, one name per finding, so that its cost can be shared out. */
      predicates?: string[] | undefined;
    }
  | { type: "cost"; call: string; cost: number; state: string; item?: string | undefined; usage?: unknown }
  | {
      type: "commit";
      commit: string;
      items: string[];
      text: string /** What a merge was made on. */;
      base?: string | undefined;
    }
  | { type: "digest"; text: string; since: string }
  | {
      type: "notice";
      text: string;
      kind: NoticeKind /** The item or the alert that it tells of. */;
      about?: string | undefined;
    };

export type Entry<Type extends Event["type"] = Event["type"]> = Extract<Event, { type: Type }> & { at: number };

/** The record of something that was done to an item, by a model or a rule. */
export function operationEvent(
  { id, title }: { id: string | null; title: string },
  op: string,
  reason: string,
  by = "rule",
): Event {
  return { type: "operation", item: id ?? "", title, op, reason, by };
}

const VERBS: Record<string, string> = {
  dispatch: "Dispatched",
  defer: "Deferred",
  split: "Split",
  merge: "Merged",
  ask: "Asked",
  cancel: "Cancelled",
  wait: "Waiting",
  fail: "Failed",
  restore: "Restored",
  update: "Updated",
  remind: "Reminded",
  retry: "Retried",
  undo: "Undid",
  approve: "Approved",
  answer: "Answered",
  done: "Done",
  quiet: "Quiet",
  advanced: "Advanced",
  failed: "Failed",
  stopped: "Stopped",
  discarded: "Discarded",
  blocked: "Blocked",
  review: "Review",
  trial: "Retrial",
  trust: "Gated",
  retire: "Ungated",
};

/** `Verb ID: title`, for an event that is about an item. It is the Log line and the commit's subject. */
export function headline(event: Event, titled = true): string | undefined {
  if (!("title" in event)) return undefined;
  const word = "op" in event ? event.op : "move" in event ? event.move : "outcome" in event ? event.outcome : "";
  return `${VERBS[word] ?? (event.type === "queued" ? "Queued" : "Started")} ${event.item}${titled ? `: ${oneLine(event.title, 60)}` : ""}`;
}

/** Any event as a line for a person. In a story about one item, its title need not be repeated. */
export function describeEvent(event: Event, titled = true): string {
  const about = (detail: string | undefined): string =>
    `${headline(event, titled)}${detail ? ` · ${oneLine(detail)}` : ""}`;
  switch (event.type) {
    case "pulse":
      return `Pulse: ${count(event.findings, "new finding")}, ${event.broken} broken`;
    case "predicate":
      return `${event.predicate} is ${event.state === "work" ? "firing" : event.state}${event.cause ? `: ${event.cause}` : ""}`;
    case "finding":
      return `Found by ${event.predicate}: ${oneLine(withoutKey(event)) || "(no output)"}`;
    case "folded":
      return `Folded into what was raised for ${oneLine(event.into, 80)}: ${oneLine(event.evidence)}${event.count > 1 ? ` (${event.count} lines)` : ""}`;
    case "slot":
      return `No run of ${oneLine(event.name, 60)} for ${event.slot}: ${SLOT_FATES[event.fate]}`;
    case "check":
      return `Checked the gate of ${oneLine(event.name, 60)} with ${event.run}: ${CHECK_RESULTS[event.result]}`;
    case "no-gate":
      return `No gate for ${oneLine(event.name, 60)}: ${event.state === "unusable" ? "the draft was unusable. " : ""}${oneLine(event.reason, 300)}`;
    case "undelivered":
      return `Not delivered to ${event.channel} (${event.cause}): ${oneLine(event.text)}`;
    case "verdict":
      return `Triage (${event.by}): ${event.verdict}${event.action ? ` as ${event.action}` : ""}${event.item ? ` → ${event.item}` : ""} · ${oneLine(event.reason)}`;
    case "queued":
      return about(`by ${event.by}`);
    case "operation":
      return about(`${event.reason} (${event.by})`);
    case "started":
      return about(
        [event.agent, !/^(run|work)$/.test(event.step) && event.step, event.attempt > 1 && `attempt ${event.attempt}`]
          .filter(Boolean)
          .join(", "),
      );
    case "finished":
      return about(event.summary);
    case "move":
      return about(event.text);
    case "call":
      return `Asking ${event.model} (${event.runner}) for ${event.item ?? event.tier}, up to ${dollars(event.reserved)}`;
    case "cost":
      return `Call ${event.state}: ${dollars(event.cost)}`;
    case "commit":
      return `Commit ${event.commit.slice(0, 7)}${titled ? ` ${event.text}` : ""}`;
    case "digest":
      return `Digest: ${event.text.split("\n", 1)[0]}`;
    case "notice":
      return oneLine(event.text, 600);
  }
}

/** Whether a run ended with a report, or with nothing to report. */
export function gaveAnswer({ outcome }: Entry<"finished">): boolean {
  return outcome === "done" || outcome === "quiet";
}
