import { candidatesFor } from "../adapters/runners/choice.js";
import { LEAN } from "../adapters/runners/runner.js";
import { callIfAllowed } from "../queue/budget/call-model.js";
import { isOpen, isStamped } from "../queue/format/item.js";
import type { Snapshot } from "../queue/store/snapshot.js";
import { abridge, clip, oneLine } from "../system/text/text.js";
import { checkFrontMatter } from "../workspace/settings/front-matter.js";
import { mcpServerList } from "../workspace/settings/mcp-servers.js";
import { offeredProfiles } from "../workspace/settings/profiles.js";
import { readPrompt } from "../workspace/settings/prompts.js";
import { keys, wordList } from "../workspace/settings/setting-types.js";
import type { Finding, Verdict } from "../workspace/state/shapes.js";
import type { Workspace } from "../workspace/workspace.js";
import { purposesOf, recentVerdicts } from "./background.js";
import { looseReplySchema, readVerdicts, replySchema } from "./verdicts.js";

/** The evidence of a whole batch. A few findings are shown at length, many are shown in brief. */
const EVIDENCE_BUDGET = 60_000;

export type Judgement =
  { state: "judged"; verdicts: Map<Finding, Verdict>; cause?: string } | { state: "held"; note: string };

/** One call for a batch of findings. */
export async function judge(
  workspace: Workspace,
  snapshot: Snapshot,
  findings: Finding[],
  options: { isReplay?: boolean } = {},
): Promise<Judgement> {
  const { settings, queue } = snapshot;
  const prompt = readPrompt(workspace, "triage.md");
  const { tools, mcpServers } = checkFrontMatter(
    prompt,
    keys({ tools: wordList.default([]), mcpServers: mcpServerList.default([]) }),
    workspace.env,
  ).value;
  const profiles = offeredProfiles(workspace);
  const room = Math.min(3000, 2 * Math.floor(EVIDENCE_BUDGET / findings.length / 2));
  const task = {
    notes: clip(queue.notes, 2000),
    agents: Object.fromEntries(profiles.map(({ name, description }) => [name, oneLine(description, 100)])),
    purposes: purposesOf(workspace, findings),
  };
  const data = {
    recent: options.isReplay ? undefined : recentVerdicts(workspace, findings),
    open: queue.items
      .filter(isStamped)
      .filter(isOpen)
      .slice(-30)
      .map(({ id, title }) => ({ id, title: oneLine(title, 80) })),
    findings: findings.map(({ predicate, evidence, policy, changed }, index) => ({
      finding: index + 1,
      from: predicate,
      changed,
      evidence: abridge(evidence, room),
      actions: policy.actions && Object.keys(policy.actions),
    })),
  };

  const candidates = candidatesFor(settings, "triage");
  // A replay is the owner's doing, and is charged to no predicate.
  const predicates = options.isReplay ? [] : findings.map(({ predicate }) => predicate);
  const asked = await callIfAllowed(
    workspace,
    settings,
    { tier: "triage", candidates, sharers: settings.concurrency + 1, predicates },
    {
      prefix: prompt.body.trim(),
      task,
      data,
      schema: replySchema,
      accept: looseReplySchema,
      tools,
      setup: { ...LEAN, mcpServers },
      ...(tools.length > 0 && { readable: [workspace.dir] }),
    },
  );
  if ("note" in asked) return { state: "held", note: asked.note };
  const { answer, model } = asked;
  // The gate now either holds the call or offers the fallback.
  if (answer.state === "interrupted") {
    return workspace.signal?.aborted
      ? { state: "held", note: answer.cause }
      : judge(workspace, snapshot, findings, options);
  }
  if (answer.state === "failed") return { state: "judged", verdicts: new Map(), cause: answer.cause };
  const context = { queue, agents: profiles.map(({ name }) => name), by: model };
  return { state: "judged", verdicts: readVerdicts(answer.data.verdicts, findings, context) };
}
