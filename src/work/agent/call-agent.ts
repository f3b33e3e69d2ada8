import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { hasOwnSandbox, sandboxFor } from "../../adapters/sandbox/sandbox.js";
import { callModel } from "../../queue/budget/call-model.js";
import { fullResult, hasAgreedPlan, planFile, readText } from "../../queue/progress/results.js";
import { lineageOf, predecessorsOf } from "../../queue/readiness/origin.js";
import { itemFinder } from "../../queue/store/archive.js";
import { abridge } from "../../system/text/text.js";
import type { Transcript } from "../../workspace/journal/transcript.js";
import { type Profile, READING_TOOLS } from "../../workspace/settings/profiles.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";
import { recall } from "./memory.js";
import { watched } from "./watched.js";

const replySchema = z.object({
  outcome: z.enum(["done", "failed", "blocked"]),
  summary: z.string(),
  nothingToReport: z.boolean().nullish(),
  confidence: z.number().min(0).max(1).nullish(),
  facts: z.array(z.string()).nullish(),
  lessons: z.array(z.string()).nullish(),
  handover: z.string().nullish(),
});

export type Report = z.infer<typeof replySchema>;

export interface AgentCall {
  profile: Profile;
  cwd: string;
  transcript: Transcript;
  /** What else this step is shown, such as the diff under review. */
  extra?: object;
}

function taskOf(workspace: Workspace, { item, job, snapshot }: Claim): object {
  const find = itemFinder(workspace, snapshot.queue);
  const [, ...parents] = lineageOf(item, find);
  const earlier = predecessorsOf(item, find);
  const room = 2 * Math.floor(Math.min(4000, 20_000 / earlier.length));
  const result = fullResult(workspace, item);
  const plan = hasAgreedPlan(workspace, item) ? readText(workspace, planFile(item.id)) : undefined;
  return {
    step: job.step,
    item: {
      id: item.id,
      title: item.title,
      prompt: item.prompt || undefined,
      source: item.source ?? undefined,
      check: item.verify ?? undefined,
    },
    brief: job.brief,
    partOf: parents.map(({ title, prompt }) => ({ title, prompt: abridge(prompt) })),
    plan: plan && abridge(plan, 20_000),
    attempt: job.attempt,
    lastResult: result && !(plan && result.endsWith(plan)) ? abridge(result) : undefined,
    after: earlier
      .flatMap((id) => find(id) ?? [])
      .map((other) => ({
        id: other.id,
        title: other.title,
        result: abridge(fullResult(workspace, other) ?? "", room),
      })),
    notes: abridge(snapshot.queue.notes, 4000),
    memory: recall(workspace, item.id),
  };
}

/** Makes the claim's one model call. Gives the agent's report, or the outcome if there is none. */
export async function callAgent(
  workspace: Workspace,
  claim: Claim,
  { profile, cwd, transcript, extra }: AgentCall,
): Promise<Report | Outcome> {
  const { job, snapshot, reservation } = claim;
  if (!reservation) throw new Error("A model cannot be called without a reservation.");
  const parts = [
    readPrompt(workspace, "constitution.md").body,
    profile.instructions,
    job.step === "plan" ? readPrompt(workspace, "plan.md").body : "",
  ];
  const inbox = join(workspace.dir, "inbox");
  const readable = existsSync(inbox) ? [inbox] : [];
  const question = {
    prefix: parts
      .map((part) => part.trim())
      .filter(Boolean)
      .join("\n\n"),
    data: { ...taskOf(workspace, claim), inbox: readable[0], ...extra },
    schema: replySchema,
    accept: replySchema,
    tier: "work" as const,
    purpose: `work/${job.id}`,
    tools: job.step === "work" ? profile.tools : READING_TOOLS,
    sandbox: profile.sandbox,
    timeoutMs: profile.timeout,
    cwd,
    readable,
    transcript,
  };
  const isNested = hasOwnSandbox(reservation.runner, profile.sandbox);
  const sandbox = await sandboxFor(workspace, snapshot.settings, isNested);
  const answer = await watched(workspace, claim, { cwd, transcript, sandbox }, () => {
    // From here the gate books the call, whatever happens.
    claim.reservation = undefined;
    return callModel(workspace, snapshot.settings, reservation, question);
  });
  claim.cost = answer.cost;
  if (answer.state !== "answered") return { state: answer.state, summary: answer.cause };
  const denied = answer.denied.length > 0 ? `Denied: ${[...new Set(answer.denied)].slice(0, 5).join("; ")}.\n` : "";
  return { ...answer.data, summary: denied + answer.data.summary };
}
