import * as z from "zod";
import type { Queue } from "../queue/format/parse.js";
import { MAX_TRIES } from "../queue/readiness/findings.js";
import { clip, oneLine } from "../system/text/text.js";
import { withoutKey } from "../workspace/source.js";
import type { Finding, Verdict } from "../workspace/state/shapes.js";
import { PRIORITIES, type Priority } from "../workspace/terms.js";

const verdictSchema = z.object({
  finding: z.number(),
  verdict: z.enum(["ignore", "handle", "escalate"]),
  reason: z.string(),
  title: z.string().nullish(),
  prompt: z.string().nullish(),
  agent: z.string().nullish(),
  priority: z.enum(PRIORITIES).nullish(),
  action: z.string().nullish(),
  item: z.string().nullish(),
});

export const replySchema = z.object({ verdicts: z.array(verdictSchema) });
export const looseReplySchema = z.object({ verdicts: z.array(z.unknown()) });

export function titleFor(finding: Finding): string {
  const gist = withoutKey(finding).trim().split("\n", 1)[0];
  const name = finding.predicate.replace(/\.\w+$/, "");
  return gist ? oneLine(`${name}: ${gist}`, 100) : `${name} found something`;
}

/** An issue's own title, and the priority and agent that its labels name. */
function fromIssue(
  { evidence }: Finding,
  agents: string[],
): { title: string; priority?: Priority | undefined; agent?: string | undefined } {
  const [, title = "", , labels = ""] = evidence.split("\t");
  const has = (kind: string, value: string): boolean =>
    labels
      .toLowerCase()
      .split(",")
      .some((label) => label.replace(/: /, ":") === `${kind}${value}`);
  const priority = PRIORITIES.find((each) => has("priority:", each) || has("", each));
  return {
    title: oneLine(title, 300) || "An issue",
    priority,
    agent: agents.find((agent) => has("agent:", agent.toLowerCase())),
  };
}

/** The verdict of a finding for which no model is asked. */
export function verdictByRule(finding: Finding, agents: () => string[]): Verdict {
  const { route } = finding.policy;
  if (route === "notify") return { verdict: "handle", action: "notify", reason: "Its route is notify", by: "rule" };
  const gaveUp = (finding.tries ?? 0) >= MAX_TRIES;
  const reason =
    route === "queue"
      ? "Its route is queue"
      : gaveUp
        ? "Triage gave no valid verdict in three tries"
        : "Without a model, every finding is escalated";
  const item = finding.policy.tracker ? fromIssue(finding, agents()) : { title: titleFor(finding) };
  return { verdict: "escalate", ...item, reason, by: route === "queue" || gaveUp ? "rule" : "rules" };
}

/** The valid verdicts of a reply, by finding. A verdict that names what does not exist is not valid. */
export function readVerdicts(
  replies: unknown[],
  findings: Finding[],
  context: { queue: Queue; agents: string[]; by: string },
): Map<Finding, Verdict> {
  const verdicts = new Map<Finding, Verdict>();
  for (const reply of replies.flatMap((each) => verdictSchema.safeParse(each).data ?? [])) {
    const finding = findings[reply.finding - 1];
    if (!finding || verdicts.has(finding)) continue;
    const common = { reason: clip(reply.reason, 1000), by: context.by };
    const { action, item } = reply;
    if (reply.verdict === "ignore") verdicts.set(finding, { verdict: "ignore", ...common });
    else if (reply.verdict === "escalate") {
      verdicts.set(finding, {
        verdict: "escalate",
        ...common,
        title: reply.title?.trim() ? clip(reply.title, 300) : titleFor(finding),
        prompt: clip(reply.prompt ?? "", 20_000),
        agent: context.agents.find((name) => name === reply.agent),
        priority: reply.priority ?? undefined,
      });
    } else if (action === "duplicate") {
      if (item && context.queue.byId.has(item)) verdicts.set(finding, { verdict: "handle", action, item, ...common });
    } else if (action && (action === "notify" || Object.hasOwn(finding.policy.actions ?? {}, action))) {
      verdicts.set(finding, { verdict: "handle", action, ...common });
    }
  }
  return verdicts;
}
